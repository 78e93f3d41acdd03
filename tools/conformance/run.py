"""Compile the C core for other machines, and run the golden files through it where they can run.

On Debian these targets need:
  aarch64, s390x     qemu-user, gcc-aarch64-linux-gnu, gcc-s390x-linux-gnu, libc6-dev-arm64-cross
                     and libc6-dev-s390x-cross
  clang              clang
  windows*           gcc-mingw-w64-x86-64-win32, wine and wine64, and clang or CMake if so named
  macos*             ziglang from PyPI. They are compiled and linked, but not run.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
GOLDEN = ROOT / "format" / "golden"
sys.path[:0] = [str(ROOT / "tools"), str(ROOT / "format")]

from amalgamate import amalgamate  # noqa: E402
from golden_valid import VALID_FILES  # noqa: E402
from series_commands import series_commands  # noqa: E402


class Target(NamedTuple):
    compiler: list[str]
    # What goes before the program's name, or None if it cannot be run here.
    runner: list[str] | None
    # If so the program is linked with each library that CMake installs, else with the amalgamation.
    through_cmake: bool = False


MINGW = ["x86_64-w64-mingw32-gcc"]
# Clang does not find Debian's libgcc for Windows by itself.
LIBGCC = [f"-L{folder}" for folder in Path("/usr/lib/gcc/x86_64-w64-mingw32").glob("*-win32")]
MINGW_CLANG = ["clang", "--target=x86_64-w64-mingw32", *LIBGCC]
ZIG = [sys.executable, "-m", "ziglang", "cc", "-target"]
AS_MSVC = ["-fms-extensions", "-Wvla", f"-include{HERE / 'like_msvc.h'}"]
TARGETS = {
    "native": Target(["cc"], []),
    "clang": Target(["clang"], []),
    "aarch64": Target(["aarch64-linux-gnu-gcc", "-static"], ["qemu-aarch64"]),
    # Big-endian.
    "s390x": Target(["s390x-linux-gnu-gcc", "-static"], ["qemu-s390x"]),
    "windows": Target(MINGW, ["wine"]),
    "windows-cmake": Target(MINGW, ["wine"], through_cmake=True),
    "windows-clang": Target(MINGW_CLANG, ["wine"]),
    "windows-clang-as-msvc": Target([*MINGW_CLANG, *AS_MSVC], ["wine"]),
    "macos-arm64": Target([*ZIG, "aarch64-macos"], None),
    "macos-x86-64": Target([*ZIG, "x86_64-macos"], None),
}
WARNINGS = ["-Wall", "-Wextra", "-Wconversion", "-Wpedantic", "-Werror"]
# Wine would offer to download Mono and Gecko, and add to the desktop's menus.
QUIET_WINE = {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe="}
STATUSES = {"not_index": 6, "truncated": 7, "unsupported": 8, "damaged": 9}
SIDES = {"min": 1, "max": 2}
# The core hands out metadata without parsing it, as its header says, so to it these are whole.
BAD_MESSAGEPACK = {"invalid/malformed-metadata-type.nsv", "invalid/malformed-metadata-depth.nsv"}


def commands() -> Iterator[list[object]]:
    manifest = json.loads((GOLDEN / "manifest.json").read_text())
    values = {f"valid/{file.name}.nsv": file.values for file in VALID_FILES}
    for entry in manifest["valid"]:
        yield ["valid", entry["file"]]
        for side, answers in entry["answers"].items():
            yield from (["range", SIDES[side], *row] for row in answers["ranges"])
            yield from (["position", SIDES[side], *row] for row in answers["positions"])
        yield from series_commands(entry["file"], values[entry["file"]])
        if not entry["optional_flags"]:
            numbers = ("nan" if value is None else int(value) for value in values[entry["file"]])
            yield ["build", entry["block_size"], int(entry.get("layout") == "fast"), *numbers]
    for entry in manifest["invalid"]:
        if entry["file"] in BAD_MESSAGEPACK:
            yield ["valid", entry["file"]]
            continue
        status = STATUSES[entry["kind"]]
        yield ["invalid", entry["file"], status, entry["fails_by"], entry.get("position", 0)]
    yield ["spill"]


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def installed_for_windows(compiler: str, flags: list[str], folder: Path) -> dict[str, Path]:
    settings = {
        "SYSTEM_NAME": "Windows",
        "C_COMPILER": compiler,
        "C_FLAGS_RELEASE": " ".join(flags),
        "INSTALL_PREFIX": folder,
        "INSTALL_BINDIR": ".",
        "INSTALL_LIBDIR": "lib",
    }
    definitions = (f"-DCMAKE_{name}={value}" for name, value in settings.items())
    run("cmake", "-S", ROOT / "format", "-B", folder / "build", *definitions)
    run("cmake", "--build", folder / "build", "--target", "install")
    return {"static": folder / "lib/libnsvindex.a", "DLL": folder / "lib/libnsvindex.dll.a"}


def conforms(name: str, script: str, optimization: str, folder: Path) -> bool:
    compiler, runner, through_cmake = TARGETS[name]
    for needed in (compiler[0], *(runner or ())):
        if not shutil.which(needed):
            sys.exit(f"{needed} is not installed")
    flags = [f"-O{optimization}", *WARNINGS]
    if through_cmake:
        cores = installed_for_windows(compiler[0], flags, folder)
    else:
        amalgamate(folder)
        cores = {"amalgamation": folder / "nsvindex.c"}
    program, passed = folder / "conformance.exe", True
    for kind, core in cores.items():
        sources = [f"-I{ROOT / 'format/include'}", HERE / "conformance.c", core]
        run(*compiler, "-std=c11", *flags, *sources, "-o", program)
        print(f"{name}, {kind}", end=": ", flush=True)
        if runner is None:
            print("compiled and linked, not run")
        else:
            done = subprocess.run([*runner, program], input=script, text=True, cwd=GOLDEN)
            passed &= done.returncode == 0
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--target", action="append", choices=TARGETS, help="by default, all")
    parser.add_argument("-O", dest="optimization", default="3", help="the compiler's level")
    arguments = parser.parse_args()
    os.environ.update(QUIET_WINE)
    os.environ.setdefault("WINEPREFIX", str(ROOT / "build" / "wine"))
    Path(os.environ["WINEPREFIX"]).mkdir(parents=True, exist_ok=True)
    script = "\n".join(" ".join(map(str, command)) for command in commands())
    passed = True
    for name in arguments.target or TARGETS:
        with tempfile.TemporaryDirectory() as folder:
            passed &= conforms(name, script, arguments.optimization, Path(folder))
    sys.exit(not passed)


if __name__ == "__main__":
    main()
