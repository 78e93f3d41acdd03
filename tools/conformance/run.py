"""Compile the C core for other machines and run the golden files through it under qemu-user.

On Debian this needs qemu-user, gcc-aarch64-linux-gnu, gcc-s390x-linux-gnu, libc6-dev-arm64-cross
and libc6-dev-s390x-cross.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
GOLDEN = ROOT / "format" / "golden"
sys.path[:0] = [str(ROOT / "tools"), str(ROOT / "format")]

from golden_valid import VALID_FILES  # noqa: E402

# The compiler and the emulator. s390x is big-endian.
TARGETS = {
    "aarch64": ("aarch64-linux-gnu-gcc", ["qemu-aarch64"]),
    "s390x": ("s390x-linux-gnu-gcc", ["qemu-s390x"]),
    "native": ("cc", []),
}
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
        if not entry["optional_flags"]:
            numbers = ("nan" if value is None else int(value) for value in values[entry["file"]])
            yield ["build", entry["block_size"], int(entry.get("layout") == "fast"), *numbers]
    for entry in manifest["invalid"]:
        if entry["file"] in BAD_MESSAGEPACK or entry["fails_by"] == "series":
            yield ["valid", entry["file"]]
            continue
        status = STATUSES[entry["kind"]]
        yield ["invalid", entry["file"], status, entry["fails_by"], entry.get("position", 0)]


def conforms(target: str, script: str, optimization: str) -> bool:
    compiler, emulator = TARGETS[target]
    for program in (compiler, *emulator):
        if not shutil.which(program):
            sys.exit(f"{program} is not installed")
    sources = [
        *sorted((ROOT / "format/src").glob("*/*.c")),
        Path(__file__).with_name("conformance.c"),
    ]
    flags = ["-std=c11", f"-O{optimization}", "-Wall", "-Wextra", "-Werror"]
    flags += ["-static"] if emulator else []
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/conformance"
        include = f"-I{ROOT / 'format/include'}"
        subprocess.run([compiler, *flags, include, *sources, "-o", program], check=True)
        print(target, end=": ", flush=True)
        run = subprocess.run([*emulator, program], input=script, text=True, cwd=GOLDEN)
    return run.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", action="append", choices=TARGETS)
    parser.add_argument("-O", dest="optimization", default="3", help="the compiler's level")
    arguments = parser.parse_args()
    script = "\n".join(" ".join(map(str, command)) for command in commands())
    targets = arguments.target or ["aarch64", "s390x"]
    results = [conforms(target, script, arguments.optimization) for target in targets]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
