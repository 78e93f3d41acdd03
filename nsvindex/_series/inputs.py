"""A selected column while a series is open."""

from __future__ import annotations

import zlib
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._sources.base import ReadOptions, Source, mask_of, readable_source
from .._sources.cached import CachedReader
from .._sources.columns import NoChoiceError
from .._sources.opening import open_source
from .._sources.retyping import parsed_if_strings
from .growth import Growth, Lines
from .numerals import to_text
from .scale import Scale
from .selection import Selection
from .spill import Spill, spilled

_COLUMN_ADVICE = "column= (--column)"


def _parsed_times(source: Source, options: ReadOptions, resources: ExitStack) -> Source:
    try:
        return parsed_if_strings(source, options, resources)
    except ValueError as error:
        raise ValueError(
            f"the times are text, but no dates, durations or numbers: {error}"
        ) from None


def _decoded_once(source: Source) -> Source:
    """What a build decodes of a short column stays at hand for the questions."""
    if source.piece_starts is None or source.take is not None or source.length is None:
        return source
    reader = CachedReader(source)
    if source.length > reader.capacity // 2:
        return source
    cached = readable_source(source.dtype, source.length, reader.read)
    return replace(source, batches=cached.batches, read=cached.read)


class Input:
    """One column, opened when it is first needed."""

    def __init__(self, selection: Selection, folder: str | None, resources: ExitStack) -> None:
        self.data, self.options, self._is_time, self._besides = selection
        self._folder, self._resources = folder, resources
        self.growth = Growth()
        self._source: Source | None = None
        # Whether the index must keep the column, as it has no random access. Known once it is open.
        self.is_kept = False

    def _open(self, data: Any, column: Any = None) -> Source:
        options = self.options if column is None else replace(self.options, column=column)
        try:
            source = self._resources.enter_context(open_source(data, options))
        except ValueError as error:
            if not self._is_time or _COLUMN_ADVICE not in str(error):
                raise
            raise ValueError(str(error).replace(_COLUMN_ADVICE, "time= (--time)")) from None
        if self._is_time:
            source = _parsed_times(source, options, self._resources)
        self.is_kept = source.read is None or source.length is None
        if not self.is_kept:
            return _decoded_once(source)
        return spilled(source, self._resources.enter_context(closing(Spill(self._folder))))

    def _open_chosen(self) -> Source:
        content = self.growth.content if isinstance(self.growth, Lines) else self.data.current
        try:
            return self._open(content())
        except NoChoiceError as error:
            if self._besides is None or (column := error.only_one_besides(self._besides)) is None:
                raise
        # Opened in the handler, a source may keep the error, and so itself, alive.
        return self._open(content(), column)

    @property
    def source(self) -> Source:
        """It has a length and random access."""
        if self._source is None:
            self._source = self._open_chosen()
        return self._source

    def forget(self) -> None:
        self._source = None

    def resume(self, extent: int, kept: Source | None, length: int) -> int | None:
        """How many of the old rows are as they were, if that can be told."""
        # A whole reading then says what is wrong, with the right line numbers.
        with suppress(ValueError, TypeError):
            grown = self.growth.resume(
                extent, kept, length, lambda data: self.source if data is None else self._open(data)
            )
            if grown is not None:
                if grown.source is not None:
                    self._source, self.is_kept = grown.source, True
                return grown.unchanged
        return None

    @property
    def name(self) -> str | None:
        """The same however the column was chosen, if the data names it."""
        parts = self.options.sheet, self.source.name or self.options.column
        return "/".join(str(part) for part in parts if part is not None) or None

    def files(self) -> list[Path]:
        return [] if self.data.files is None else self.data.files(self.options.column)

    def facts(self) -> Any:
        """With the stamps of its files, these decide whether an index is current."""
        if self.data.facts is not None:
            return self.options, self.data.facts(self.options.column)
        return self.options, None if self.data.files is not None else self._checksum()

    def _checksum(self) -> tuple[Any, ...]:
        scale = Scale.of(self.source)
        of_values = of_masks = 0
        for batch in map(scale.store, self.source.batches()):
            of_values = zlib.crc32(np.ascontiguousarray(to_text(batch.values)).data, of_values)
            of_masks = zlib.crc32(np.packbits(mask_of(batch)).data, of_masks)
        return scale, self.source.length, of_values, of_masks
