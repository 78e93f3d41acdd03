"""sdsl::rmq_succinct_sct, compiled for this very CPU. Needs g++ and libsdsl-dev."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from .common import Array
from .peer import Peer, load

FLAGS = ["-O3", "-march=native", "-DNDEBUG", "-std=c++14", "-shared", "-fPIC", "-Wl,-Bsymbolic"]


@functools.cache
def library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(__file__).with_name("sdsl_peer.cpp"), f"{folder}/peer.so"
        subprocess.run(["g++", *FLAGS, source, "-o", binary, "-lsdsl"], check=True)
        return load(binary)


class Sdsl(Peer):
    """The structures for minima and for maxima over int32 values."""

    def __init__(self, values: Array) -> None:
        assert values.dtype == np.int32
        super().__init__(library(), values)
