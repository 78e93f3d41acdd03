"""WAV, FLAC and AIFF through soundfile: a row for each frame, a column for each channel."""

from __future__ import annotations

import re
import threading
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._extras import require
from ..base import MAX_LENGTH, ReadOptions, Source, reading
from ..files.streams import File
from ..grids import Box, Grid, open_grid
from ..table import Table, by_column

# The library fills its type from the top; a shift and an offset give back the stored integer.
_SAMPLES = {
    "PCM_U8": ("int16", 8, 128),
    "PCM_S8": ("int16", 8, 0),
    "PCM_16": ("int16", 0, 0),
    "PCM_24": ("int32", 8, 0),
    "PCM_32": ("int32", 0, 0),
    "DOUBLE": ("float64", 0, 0),
}
# A program that writes to a pipe cannot know the size, and declares about 2 or 4 GB.
_UNKNOWN_SIZES = (range(0x7F000000, 0x80000100), range(0xFFFFFF00, 1 << 32))


def open_audio(file: File, options: ReadOptions) -> Table:
    soundfile = require("soundfile", "audio", "Reading audio")
    what = f"{file.name} as audio"
    with reading(what):
        # An error in a Python file would be lost inside the library's callbacks.
        sound = file.resources.enter_context(soundfile.SoundFile(file.on_disk()))
        _check_size(sound, file.head)
    dtype, shift, offset = _SAMPLES.get(sound.subtype, ("float32", 0, 0))
    lock = threading.Lock()

    def read(box: Box) -> NDArray[Any]:
        start, stop = box[0].start, box[0].stop
        with lock, reading(f"{what}, which is truncated or damaged"):
            if sound.tell() != start:
                sound.seek(start)
            frames: NDArray[Any] = sound.read(stop - start, dtype)
            if len(frames) < stop - start:
                raise EOFError(f"it ends after {start + len(frames):,} frames")
        frames = frames[(slice(None), *box[1:])]
        return (frames >> shift) + offset if shift else frames

    shape = (sound.frames,) if sound.channels == 1 else (sound.frames, sound.channels)
    description = f"{sound.format}, {sound.subtype} at {sound.samplerate} Hz, shape {shape}"

    def open_channel(options: ReadOptions) -> Source:
        if sound.channels > 1 and options.column is None and not options.flatten:
            raise ValueError(
                f"{file.name} has {sound.channels} channels: choose one from 0 to "
                f"{sound.channels - 1} with column= (--column)"
            )
        source = open_grid(Grid(shape, np.dtype(dtype), read), options)
        return replace(source, description=description, rate=sound.samplerate)

    return by_column(open_channel, lambda: range(sound.channels))


def _check_size(sound: Any, head: bytes) -> None:
    """The library reads what there is of a truncated file, and says so only in its log."""
    unfinished = not sound.frames and re.search(rb"data\0{4}.", head, re.DOTALL)
    if unfinished or sound.frames > MAX_LENGTH or not sound.seekable():
        raise ValueError("its length is unknown, or it cannot seek: save it again as PCM")
    sizes = re.findall(
        r"(?:data|SSND|Riff size|riff) *: (\d+) \(should be (\d+)\)", sound.extra_info
    )
    for declared, actual in (map(int, pair) for pair in sizes):
        if declared > actual and not any(declared in unknown for unknown in _UNKNOWN_SIZES):
            raise EOFError(f"it is truncated: {declared:,} bytes are declared, {actual:,} there")
