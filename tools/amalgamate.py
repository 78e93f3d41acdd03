"""Write the C core as one source file, nsvindex.c, beside a copy of its header."""

import argparse
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

CORE = Path(__file__).resolve().parents[1] / "format"
HEADER = CORE / "include" / "nsvindex.h"
LOCAL_INCLUDE = re.compile(r'#include "(.+)"')

PREAMBLE = """\
/* nsvindex in one file, written by tools/amalgamate.py. See nsvindex.h. MIT licence. */
#include "nsvindex.h"

/* Some internal functions serve only the Python package. */
#if defined(__GNUC__)
#define NSV_INTERNAL static __attribute__((unused))
#else
#define NSV_INTERNAL static
#endif
"""


def expanded(path: Path, included: set[str]) -> Iterator[str]:
    """The file's lines, with each private header in the place where it is first included."""
    yield f"\n/* ---- {path.name} ---- */\n"
    for line in path.read_text(encoding="utf-8").splitlines(keepends=True):
        include = LOCAL_INCLUDE.match(line)
        if include is None:
            yield line
        elif (name := Path(include[1]).name) not in included:
            included.add(name)
            yield from expanded(path.parent / include[1], included)
            yield f"\n/* ---- {path.name}, continued ---- */\n"


def amalgamate(folder: Path) -> None:
    included = {HEADER.name}
    lines = [line for path in sorted(CORE.glob("src/*/*.c")) for line in expanded(path, included)]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "nsvindex.c").write_text(PREAMBLE + "".join(lines), encoding="utf-8")
    if (folder / HEADER.name).resolve() != HEADER:
        shutil.copyfile(HEADER, folder / HEADER.name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write nsvindex.c and nsvindex.h")
    amalgamate(parser.parse_args().folder)
