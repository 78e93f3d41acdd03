"""`nsvindex build`."""

from __future__ import annotations

import argparse
import json
import os
import stat
from pathlib import Path
from typing import Any

from .._build.api import write_source
from .._build.extending import extend_source
from .._build.options import LAYOUTS, check_options
from .._build.overwriting import refuse_replacing_data
from .._core import DEFAULT_BLOCK_SIZE, MAX_BLOCK_SIZE
from .._index import open as open_index
from .._sources.files.names import COMPRESSED_SUFFIXES, is_pattern
from .._sources.opening import open_source
from .arguments import (
    STANDARD_INPUT,
    UsageError,
    add_reading_flags,
    check_output,
    input_name,
    integer_from,
    read_options,
    several_inputs,
)
from .console import counted, shows_progress, tell

SUMMARY = "index an array or a column"
DESCRIPTION = """\
Index one sequence of a file, which may be larger than memory: CSV or other text,
JSON Lines, a workbook, Parquet, Arrow, .npy, .npz, zarr, HDF5, netCDF, WAV, FLAC
or raw binary, compressed or not. Several files, or a folder of them, are one
series. OUT is replaced only once the index is whole, and never if it is data."""
EXAMPLES = """\
examples:
  nsvindex build signal.npy
  nsvindex build prices.csv --column close -o close.nsv
  nsvindex build depth.bin --dtype '<i2' --missing -999 --sides min
  nsvindex build 'ticks/part-*.parquet' --column price -o price.nsv
  seq 1000 | nsvindex build - -o counts.nsv"""


def _json_object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise argparse.ArgumentTypeError(f"not valid JSON: {error}") from None
    if not isinstance(value, dict):
        raise argparse.ArgumentTypeError('must be a JSON object, such as {"unit": "kW"}')
    return value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag(
        "input",
        nargs="+",
        metavar="INPUT",
        help="files, a folder, a pattern, or - for standard input",
    )
    flag("-o", "--output", metavar="OUT", help="default: INPUT with .nsv for its extension")
    flag(
        "--sides",
        choices=("both", "min", "max"),
        help="one side makes a smaller index that answers only for it (default: both)",
    )
    flag(
        "--block-size",
        type=int,
        metavar="N",
        help=f"a power of two from 2 to {MAX_BLOCK_SIZE}; larger is smaller and slower "
        f"(default: {DEFAULT_BLOCK_SIZE})",
    )
    flag(
        "--layout",
        choices=LAYOUTS,
        help="fast makes a larger index that answers sooner (default: default)",
    )
    flag(
        "--extend",
        action="store_true",
        help="INPUT has grown: keep what OUT has of it, and OUT's options",
    )
    flag("--threads", type=integer_from(1), metavar="N", help="default: all cores")
    flag("--metadata", type=_json_object, metavar="JSON", help="an object to keep in the index")
    add_reading_flags(parser)


def _default_output(names: list[str]) -> str:
    name = names[0]
    if len(names) > 1 or is_pattern(name):
        raise UsageError("give the index of several files a name with -o")
    path = Path(name)
    if name == STANDARD_INPUT or stat.S_IFMT(path.stat().st_mode) not in (
        stat.S_IFREG,
        stat.S_IFDIR,
    ):
        raise UsageError(f"give the index of {input_name(name)} a name with -o")
    if path.name in ("", ".."):
        path = Path(os.path.abspath(path))
    if path.suffix.lower() in COMPRESSED_SUFFIXES:
        path = path.with_suffix("")
    return str(path.with_suffix(".nsv"))


def _refuse_other_options(arguments: argparse.Namespace, output: str) -> None:
    with open_index(output) as old:
        own = old._facts._asdict() | {"sides": old.sides, "metadata": old.metadata}
    for name in ("sides", "block_size", "layout", "metadata"):
        if getattr(arguments, name) not in (None, own[name]):
            flag = name.replace("_", "-")
            raise ValueError(
                f"{output} was built with another --{flag}: leave out that or --extend"
            )


def run(arguments: argparse.Namespace) -> None:
    try:
        options = check_options(
            arguments.sides or "both",
            arguments.block_size,
            arguments.metadata,
            arguments.threads,
            arguments.layout or "default",
        )
    except ValueError as error:
        raise UsageError(str(error).replace("block_size", "--block-size")) from None
    reading = read_options(arguments)
    names = arguments.input
    output = _default_output(names) if arguments.output is None else arguments.output
    check_output(output, names)
    refuse_replacing_data(output)
    extends = arguments.extend and os.path.exists(output)
    if extends:
        _refuse_other_options(arguments, output)
    with open_source(several_inputs(names), reading) as source:
        if extends:
            extend_source(source, output, arguments.threads, shows_progress())
        else:
            write_source(source, output, options, shows_progress())
    tell(f"read {input_name(*names)}: {source.description or source.dtype}")
    with open_index(output) as index:
        facts = index._facts
    rate = f", {8 * facts.nbytes / facts.length:.2f} bits per element" if facts.length else ""
    tell(
        f"wrote {output}: {counted(facts.length, 'element')} ({facts.missing:,} missing) "
        f"in {facts.nbytes:,} bytes{rate}"
    )
