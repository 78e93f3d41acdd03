"""WAV, FLAC and AIFF through soundfile: a row for each frame, a column for each channel."""

from __future__ import annotations

import io
import os
import struct
import threading
from dataclasses import replace
from functools import cache
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..._extras import require
from ..._messages import option
from ..base import MAX_LENGTH, Box, ReadOptions, Source, reading
from ..files.streams import File
from ..grids import Grid, open_grid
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
# A program that writes to a pipe cannot know the size, and declares about the most that it can.
_UNKNOWN_SIZES = (
    range(0x7EFFFF00, 0x7F000100),
    range(0x7FFF0000, 0x80000100),
    range(0xFFFFFF00, 1 << 32),
    range(1 << 62, 1 << 64),
)


def open_audio(file: File, options: ReadOptions) -> Table:
    soundfile = require("soundfile", "audio", "Reading audio")
    what = f"{file.name} as audio"

    @cache
    def sound_of(process: int) -> Any:
        """Forked processes would move each other's position in one open file."""
        return file.resources.enter_context(soundfile.SoundFile(path))

    with reading(what):
        # An error in a Python file would be lost inside the library's callbacks.
        path = file.on_disk()
        sound = sound_of(os.getpid())
        with path.open("rb") as stream:
            _check_size(sound, stream)
    dtype, shift, offset = _SAMPLES.get(sound.subtype, ("float32", 0, 0))
    lock = threading.Lock()

    def read(box: Box) -> NDArray[Any]:
        start, stop = box[0].start, box[0].stop
        with lock, reading(f"{what}, which is truncated or damaged"):
            sound = sound_of(os.getpid())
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
        is_whole = options.flatten or options.as_grid
        if sound.channels > 1 and options.column is None and not is_whole:
            raise ValueError(
                f"{file.name} has {sound.channels} channels: choose one from 0 to "
                f"{sound.channels - 1} with {option(options.role)}"
            )
        source = open_grid(Grid(shape, np.dtype(dtype), read), options)
        return replace(source, description=description, rate=sound.samplerate)

    return by_column(open_channel, lambda: range(sound.channels))


def _check_size(sound: Any, stream: BinaryIO) -> None:
    """The library reads what there is of a truncated file. FLAC it checks as it decodes."""
    is_unfinished = False
    if sound.format != "FLAC":
        declared, start = _find_samples(stream)
        actual = stream.seek(0, io.SEEK_END) - start
        if declared > actual and not any(declared in sizes for sizes in _UNKNOWN_SIZES):
            raise EOFError(f"it is truncated: {declared:,} bytes are declared, {actual:,} there")
        is_unfinished = actual > 0 and not declared and not sound.frames
    if is_unfinished or sound.frames > MAX_LENGTH or not sound.seekable():
        raise ValueError("its length is unknown, or it cannot seek: save it again as PCM")


def _find_samples(stream: BinaryIO) -> tuple[int, int]:
    """The declared size and the start of the chunk that holds them."""
    head = stream.read(36)
    is_wave64 = head.startswith(b"riff")
    header = struct.Struct("<4s12xQ" if is_wave64 else ">4sI" if head[3] in b"XM" else "<4sI")
    position, alignment = (40, 8) if is_wave64 else (12, 2)
    while True:
        stream.seek(position)
        if len(content := stream.read(header.size)) < header.size:
            raise EOFError("it is truncated: it ends before its samples")
        name, size = header.unpack(content)
        size = max(size - header.size * is_wave64, 0)
        if name in (b"data", b"SSND"):
            # RF64 has the size in a chunk of its own, which comes first.
            is_long = head[12:16] == b"ds64" and size == 0xFFFFFFFF
            return int.from_bytes(head[28:], "little") if is_long else size, stream.tell()
        position = stream.tell() + size
        # Some writers leave out the padding before the next name.
        stream.seek(position)
        position += -size % alignment if is_wave64 or not stream.read(1).isalpha() else 0
