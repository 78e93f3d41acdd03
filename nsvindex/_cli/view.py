"""`nsvindex view`."""

from __future__ import annotations

import argparse
import logging
import math
import os
import warnings
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require
from .._series.axis.evident import likely_axes
from .._sources.base import ReadOptions
from .._sources.opening import open_table
from .._sources.tracking.together import reading_together
from .._view.subject import FIRST_CHARTS, MOST_CHARTS, Subject
from .arguments import UsageError, input_name, integer_from, read_options
from .console import answer, tell
from .keys import with_chosen_keys
from .process import interrupts_put_off
from .series import (
    add_bounds,
    add_data,
    bounds,
    index_beside,
    open_indexed,
    open_series,
)
from .suggestions import take_suggestions
from .times import TIME_KEYWORDS, needs_dates

SUMMARY = "zoom through a series in a browser"
DESCRIPTION = """\
Show one or more columns in a browser, from the whole series down to single samples.
By default the first few that hold numbers; others can be added on the page.
Each column's index is kept beside DATA; for several, --index names a folder."""
EXAMPLES = """\
examples:
  nsvindex view weather.csv
  nsvindex view ticks.parquet --column bid --column ask --time stamp
  nsvindex view log.csv --column load --time when --follow --port 8000 --no-browser"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_bounds(parser)
    flag = parser.add_argument
    flag("--follow", action="store_true", help="show new rows as they arrive")
    flag("--port", type=integer_from(0), default=0, metavar="N", help="default: any free one")
    flag("--no-browser", action="store_true", help="only print the address")


def _numeric_columns(arguments: argparse.Namespace, reading: ReadOptions) -> list[str]:
    """Without the times and the keys. None if they cannot be listed: opening one tells why."""
    roles = [str(names) for names in (arguments.time, arguments.by) if names is not None]
    taken = {*roles, *(name for names in roles for name in names.split(","))}
    with suppress(Exception), ExitStack() as resources, warnings.catch_warnings(action="ignore"):
        every = open_table(arguments.data, reading, resources).fields()
        fields = [
            field
            for number, field in enumerate(every)
            if field.dtype is not None and field.dtype.kind in "biuf" and not field.is_label
            if not taken & {str(field.name), str(number)}
        ]
        # Beside a grid, smaller arrays only describe it.
        shape = max((field.shape for field in fields), key=lambda shape: math.prod(shape or ()))
        names = [str(field.name) for field in fields if field.shape == shape]
        # The years, months and days of an axis that was not taken are the least worth showing.
        dull = {str(name) for axis in likely_axes(every) for name in np.ravel(axis["time"])}
        return sorted(names, key=dull.__contains__)
    return []


def _open_column(arguments: argparse.Namespace, column: str | None, several: bool) -> Any:
    reading, index = read_options(arguments, column), arguments.index
    if index not in (None, "", "-") and (several or os.path.isdir(index)):
        if os.path.isfile(index):
            raise UsageError(f"with several columns, --index names a folder, and {index} is a file")
        Path(index).mkdir(exist_ok=True)
        beside = index_beside(arguments.data, reading, arguments.by)
        index = beside and Path(index, beside.name)
    own = argparse.Namespace(**vars(arguments) | {"index": index})
    return open_indexed(own, reading)


def _open_another(arguments: argparse.Namespace, column: str, resources: ExitStack) -> Any:
    if arguments.index is None or os.path.isdir(arguments.index):
        opened = _open_column(arguments, column, several=True)
    else:
        # --index names the file of another column's.
        opened = open_series(arguments.data, arguments, read_options(arguments, column), None)
    return with_chosen_keys(resources.enter_context(opened), arguments)


def _open_columns(
    arguments: argparse.Namespace, names: list[str], resources: ExitStack
) -> list[Any]:
    """The file is parsed once. A column that nobody asked for is left out if it cannot be read."""

    def open_one(name: str | None) -> Any:
        return resources.enter_context(_open_column(arguments, name, len(names) > 1))

    try:
        with reading_together(names):
            return list(map(open_one, names)) or [open_one(None)]
    except ValueError:
        if arguments.column or not names:
            raise
    opened, errors = [], {}
    for name in names:
        try:
            opened.append(open_one(name))
        except ValueError as error:
            errors[name] = error
    if not opened:
        raise errors[names[0]]
    for name, reason in errors.items():
        tell(f"leaving out {name!r}: {reason}")
    return opened


def _open_subject(
    arguments: argparse.Namespace,
    reading: ReadOptions,
    resources: ExitStack,
    likely: str | None = None,
) -> Subject:
    offered = [] if _is_pipe(arguments.data) else _numeric_columns(arguments, reading)
    names = list(dict.fromkeys(arguments.column or []))
    if not names and len(offered) > 1:
        is_panel = arguments.by is not None or arguments.key is not None
        names = [likely or offered[0]] if is_panel else offered[:FIRST_CHARTS]
    opened = _open_columns(arguments, names, resources)
    columns = [with_chosen_keys(column, arguments) for column in opened]
    # Those that are added on the page are then closed after the viewer too.
    added = resources.enter_context(ExitStack())
    return Subject(
        columns,
        arguments.follow,
        Path(arguments.data).name,
        openers={name: partial(_open_another, arguments, name, added) for name in offered if names},
        charts=MOST_CHARTS if arguments.key else FIRST_CHARTS,
        bounds=bounds(arguments, columns[0]),
    )


def _open_on_evident_axis(arguments: argparse.Namespace, resources: ExitStack) -> Subject:
    """Row numbers will do if that axis is in doubt, or cannot be read."""
    reading = replace(read_options(arguments, ""), column=None)
    timed = argparse.Namespace(**vars(arguments))
    try:
        likely = take_suggestions(timed, reading, arguments.column or ())
        if timed != arguments:
            return _open_subject(timed, reading, resources, likely)
    except (UsageError, ValueError) as error:
        is_asked = any(getattr(arguments, name) is not None for name in TIME_KEYWORDS)
        if is_asked or needs_dates(arguments):
            raise
        subject = _open_subject(arguments, reading, resources)
        tell(f"times are row numbers: {error}")
        return subject
    return _open_subject(arguments, reading, resources, likely)


@contextmanager
def _saying_each_thing_once() -> Iterator[None]:
    """Every column, and every refresh, has the same to say about the times."""
    said: set[str] = set()
    log, show = logging.getLogger("nsvindex"), warnings.showwarning

    def is_new(text: str) -> bool:
        is_known = text in said
        said.add(text)
        return not is_known

    def is_new_note(record: logging.LogRecord) -> bool:
        return is_new(record.getMessage())

    def show_if_new(message: Warning | str, *origin: Any) -> None:
        if is_new(str(message)):
            show(message, *origin)

    log.addFilter(is_new_note)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_if_new  # type: ignore[assignment]
            yield
    finally:
        log.removeFilter(is_new_note)


def _is_pipe(data: str) -> bool:
    return data == "-" or Path(data).is_fifo()


def run(arguments: argparse.Namespace) -> None:
    data, names = arguments.data, list(dict.fromkeys(arguments.column or []))
    if arguments.port >= 2**16:
        raise UsageError(f"--port is at most 65535, not {arguments.port}")
    if _is_pipe(data) and (len(names) > 1 or arguments.follow):
        raise UsageError("a pipe is read once: for --follow or several columns, give a file")
    with interrupts_put_off():
        require("bokeh", "view", "the viewer")
        from .._view.server import Viewer, listen
    # It warns of every tab that closes during a redraw.
    logging.getLogger("bokeh").setLevel(logging.ERROR)

    with _saying_each_thing_once(), ExitStack() as resources:
        # A busy port is told before time is spent on reading.
        listener = resources.enter_context(listen(arguments.port))
        subject = _open_on_evident_axis(arguments, resources)
        viewer = resources.enter_context(Viewer(subject, listener))
        answer(viewer.url)
        tell(f"showing {input_name(data)} at that address; Ctrl-C stops it")
        if not arguments.no_browser and not webbrowser.open(viewer.url):
            tell("no browser was found: open the address in one")
        viewer.wait()
