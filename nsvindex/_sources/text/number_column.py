"""A column of numbers: its decimal mark, the type that keeps it exact, and its values."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..._messages import option, warn
from ..._threads import in_order
from ..._types.number_syntax import COMMA, POINT, THOUSANDS_MARK, numeral, parse_number
from ..._types.numbers import integer_limits
from ..base import Batch, ReadOptions, Source, mask_of
from ..missing import mark_missing
from .cells import Cell, Cells, Context, Readings, disorder, from_strings, to_strings, with_points

_MARK_NAMES = {POINT: "decimal point", COMMA: "decimal comma"}
_WIDE_MARKS = {POINT: "\uff0e", COMMA: "\uff0c"}
_FLOAT64: np.dtype[Any] = np.dtype(np.float64)
_OBJECT = np.dtype(object)
# A float64 is printed with up to 17 significant digits, and by numpy.savetxt with 19.
_FLOAT_DIGITS, _SCIENTIFIC_FLOAT_DIGITS = 17, 19
_SURELY_FLOAT = re.compile(r"[-+]?(inf|(?=.{,18}$)9{,15}\.9*|9{,15}|(?=.{,20}e)[9.]+e[-+]?99?)")
_SMALL = re.compile(r"[-+]?9\.9{,99}")


def read_numbers(
    column: Iterable[Cells], examples: dict[str, Cell], context: Context, options: ReadOptions
) -> Source:
    """`examples` has the first cell of each shape."""
    mark, remark = _choose_mark(column, examples, context, options)
    units = {numeral(shape, mark).unit: cell for shape, cell in reversed(examples.items())}
    # A bare amount beside prices is a price, but 0.5 beside 20% could be 50%.
    if len(clash := sorted(cell for unit, cell in units.items() if unit or "%" in units)) > 1:
        raise clash[1].error(f"is not in the same unit as {clash[0]}; convert one of them")
    given = options.dtype
    if given is not None and given.kind == "f" and given.itemsize <= 8:
        exact = _FLOAT64
    elif (exact := _exact_type(column, examples, mark)) == _FLOAT64 and given is not None:
        exact = _OBJECT
    dtype = exact if given is None else given
    markers = _marker_literals(options.missing, mark)

    def values(cells: Cells) -> Batch:
        batch = mark_missing(_numbers(cells, mark, exact), markers)
        return batch if dtype == exact else _cast(batch, dtype, cells)

    name = "exact numbers" if dtype == _OBJECT else dtype.name
    return Source(
        dtype,
        None,
        lambda: in_order(values, column),
        description=name + remark,
        units=max(units) or None,
    )


def _choose_mark(
    column: Iterable[Cells], examples: dict[str, Cell], context: Context, options: ReadOptions
) -> tuple[str, str]:
    """The decimal mark, and what to say of it."""
    seen = {mark for mark, wide in _WIDE_MARKS.items() if {mark, wide} & set("".join(examples))}
    if not seen:
        return POINT, ""
    likely = COMMA if context.delimiter == ";" else POINT
    marks = [options.decimal] if options.decimal else [likely, THOUSANDS_MARK[likely]]
    objections = {mark: cell for mark in marks if (cell := _objection(column, examples, mark))}
    fitting = [mark for mark in marks if mark not in objections]
    if not fitting:
        *earlier, (cell, mark) = sorted((cell, mark) for mark, cell in objections.items())
        if not earlier or earlier[0][0] == cell:
            raise cell.error(
                f"is not a number with a {_MARK_NAMES[mark]}; check {option('decimal')}"
            )
        other = _MARK_NAMES[THOUSANDS_MARK[mark]]
        raise cell.misfit(f"has a {other}, but {earlier[0][0]} has a {_MARK_NAMES[mark]}")
    remark = f" with a {_MARK_NAMES[fitting[0]]}"
    looks_plain = likely == POINT and seen == {POINT} and not context.has_decimal_commas
    # Commas between fields imply decimal points, unless another column shows otherwise.
    if len(fitting) == 1 or (looks_plain and context.delimiter == COMMA):
        return fitting[0], remark
    markers = _marker_literals(options.missing, POINT)
    # If every cell has the same mark, one reading is 1000 times the other.
    is_scaled = any(all(mark in shape for shape in examples) for mark in marks)
    if (markers or not is_scaled) and (pair := disorder(lambda: _readings(column, markers))):
        cell, rival = sorted(pair, key=_is_ambiguous, reverse=True)
        raise _ambiguity(cell, f"its order beside {rival}")
    if options.true_values:
        error = _ambiguity(next(filter(_is_ambiguous, examples.values())), "its value")
        if not looks_plain:
            raise error
        warn(f"{error}; the first is assumed")
    return likely, f"{remark} (the other mark gives the same order)"


def _objection(column: Iterable[Cells], examples: dict[str, Cell], mark: str) -> Cell | None:
    """A cell that is no number if `mark` is the decimal mark."""
    if unread := [cell for shape, cell in examples.items() if not parse_number(shape, mark)]:
        return unread[0]
    # No number begins with a group of thousands such as 0.364.
    grouped = {s: 1 for s in examples if re.match(f"[^9]*9{{1,3}}[{THOUSANDS_MARK[mark]}]9", s)}
    zeros = ((cells, cells.with_zeros(grouped)) for cells in (column if grouped else ()))
    return next((cells.first(found) for cells, found in zeros if found.any()), None)


def _readings(column: Iterable[Cells], markers: list[str]) -> Iterator[Readings]:
    for cells in column:
        point, comma = (mark_missing(_numbers(cells, m, _FLOAT64), markers) for m in _MARK_NAMES)
        if (disputed := mask_of(point) != mask_of(comma)).any():
            raise _ambiguity(
                cells.first(disputed), f"whether it equals a {option('missing')} marker"
            )
        yield cells.blanked(mask_of(point)), point.values, comma.values


def _is_ambiguous(cell: Cell) -> bool:
    return numeral(cell.text, POINT) != numeral(cell.text, COMMA)


def _ambiguity(cell: Cell, consequence: str) -> ValueError:
    point, comma = (numeral(cell.text, mark).literal for mark in (POINT, COMMA))
    return cell.error(
        f"is ambiguous, which decides {consequence}: "
        f"pass {option('decimal', '.')} to read it as {point}, "
        f"or {option('decimal', ',')} to read it as {comma}"
    )


def _marker_literals(markers: Iterable[str], mark: str) -> list[str]:
    """The markers that are numbers. One without a comma is typed as in a program."""
    marks = ((text, mark if COMMA in text else POINT) for text in markers)
    numerals = (parse_number(t, m) or parse_number(t, THOUSANDS_MARK[m]) for t, m in marks)
    return [found.literal for found in numerals if found]


def _exact_type(column: Iterable[Cells], shapes: Iterable[str], mark: str) -> np.dtype[Any]:
    forms = {shape: numeral(shape, mark).literal.lower() for shape in shapes}

    if all(form.lstrip("+-").isdigit() for form in forms.values()):
        long = [shape for shape, form in forms.items() if len(form) > 18]
        signed = [shape for shape, form in forms.items() if "-" in form]
        for dtype, doubtful in ((np.dtype(np.int64), long), (np.dtype(np.uint64), long + signed)):
            with suppress(OverflowError):
                for cells in column if doubtful else ():
                    _parse(_literals(cells, doubtful, mark), dtype)
                return dtype
        return _OBJECT
    doubtful = [shape for shape, form in forms.items() if not _SURELY_FLOAT.fullmatch(form)]
    # Most are only long for their zeros, as 0.00012345678901234567 is.
    excess = {s: s.count("9") - _FLOAT_DIGITS for s in doubtful if _SMALL.fullmatch(forms[s])}
    for cells in column if doubtful else ():
        texts = to_strings(cells.select(cells.having(doubtful) & ~cells.with_zeros(excess)))
        if not all(_fits_float(numeral(text, mark).literal) for text in texts):
            return _OBJECT
    return _FLOAT64


def _fits_float(literal: str) -> bool:
    """Whether the number has no more range or precision than a printed float64."""
    mantissa, _, exponent = literal.lower().partition("e")
    digits = len(mantissa.replace(".", "").strip("+-0"))
    most, limit = (_SCIENTIFIC_FLOAT_DIGITS, np.inf) if exponent else (_FLOAT_DIGITS, 2**53)
    return digits == 0 or (digits <= most and 1e-307 < abs(float(literal)) < limit)


def _literals(cells: Cells, shapes: Collection[str], mark: str) -> Any:
    """The cells of these shapes as Python writes numbers, in an Arrow array."""
    texts = cells.select(cells.having(shapes))
    # Most numbers only need a currency sign or marks of thousands taken out.
    extras = set("".join(shapes)) - set(f"9-+eEinf{mark}")
    plain = str.maketrans(mark, POINT, "".join(extras))
    if any(shape.translate(plain) != numeral(shape, mark).literal for shape in shapes):
        return from_strings(numeral(text, mark).literal for text in to_strings(texts))
    for extra in extras:
        texts = pc.replace_substring(texts, extra, "")
    return texts if mark == POINT else with_points(texts)


def _parse(texts: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
    def exactly(literal: str) -> int | Decimal:
        return int(literal) if literal.lstrip("+-").isdigit() else Decimal(literal)

    if dtype != _OBJECT:
        # Some versions of pyarrow refuse the likes of +1.
        with suppress(pa.ArrowInvalid):
            return np.from_dlpack(texts.cast(pa.from_numpy_dtype(dtype)))
    return np.fromiter(map(exactly, to_strings(texts)), dtype, len(texts))


def _numbers(cells: Cells, mark: str, dtype: np.dtype[Any]) -> Batch:
    present = _parse(_literals(cells, cells.value_shapes, mark), dtype)
    if len(present) == len(cells):
        return Batch(present)
    values = np.zeros(len(cells), dtype)
    values[~cells.missing] = present
    return Batch(values, cells.missing)


def _cast(batch: Batch, dtype: np.dtype[Any], cells: Cells) -> Batch:
    """To the type that the user gave."""
    values = np.where(mask_of(batch), 0, batch.values)
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            result = (values if values.dtype.kind == "f" else values.astype(str)).astype(dtype)
        misfits = np.isinf(result) & cells.having([s for s in cells.shapes if "9" in s])
    else:
        low, high = integer_limits(dtype)
        result = np.where((values < low) | (values > high), 0, values).astype(dtype)
        misfits = result.astype(values.dtype) != values
    if misfits.any():
        raise cells.first(misfits).error(f"does not fit {dtype}; leave out {option('dtype')}")
    return Batch(result, batch.missing)
