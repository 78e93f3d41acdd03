"""One build, from opening its output to finishing or abandoning it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from .._core import Builder
from .native import NativeEncoder, core_dtype
from .options import BuildOptions
from .ordered import OrderedEncoder
from .output import Scratch, open_output

Encoder = NativeEncoder | OrderedEncoder


@contextmanager
def building(target: Any, options: BuildOptions) -> Iterator[tuple[Builder, str | None]]:
    """A builder, and the folder for temporary files. An exception leaves the target as it was."""
    with ExitStack() as cleanup:
        output = open_output(target)
        cleanup.callback(output.abandon)
        scratch = cleanup.enter_context(closing(Scratch(output.folder)))
        builder = Builder(
            *options.layout,
            options.optional.flags,
            options.metadata,
            output.write,
            scratch.write,
            scratch.read,
        )
        yield builder, output.folder
        for piece in options.optional.pieces():
            builder.add_optional(piece)
        builder.finish()
        output.finish()


@contextmanager
def encoding(
    target: Any, dtype: np.dtype[Any], options: BuildOptions, lasting: bool = False
) -> Iterator[Encoder]:
    """Takes batches of `dtype`, and completes the index when the block ends normally."""
    with building(target, options) as (builder, folder):
        native = core_dtype(dtype)
        encoder: Encoder = (
            OrderedEncoder(builder, options.layout, folder, dtype)
            if native is None
            else NativeEncoder(builder, native, options.layout, options.threads, lasting)
        )
        with closing(encoder):
            yield encoder
            encoder.finish()
