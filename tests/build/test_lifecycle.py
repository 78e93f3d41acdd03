"""Builds that fail, and readers whose surroundings change."""

import errno
import os
import signal
import subprocess
import sys
import textwrap
import threading
from contextlib import suppress

import numpy as np
import pytest

import nsvindex
from tests.support import oracle

EARLIER = bytes(nsvindex.build([2, 1]))


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.nsv").write_bytes(EARLIER)
    return tmp_path / "a.nsv"


def assert_untouched(path):
    assert path.read_bytes() == EARLIER
    assert list(path.parent.iterdir()) == [path]


def start_python(code, *arguments):
    script = "import os, sys, numpy as np, nsvindex\n" + textwrap.dedent(code)
    pipe = subprocess.PIPE
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True)


class FailsLater:
    dtype = np.dtype("i8")

    def __len__(self):
        return 9_000_000

    def __getitem__(self, span):
        if span.start > 2_000_000:
            raise ConnectionError("the source went away")
        return np.arange(*span.indices(len(self)))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_source_that_raises(path, threads):
    with pytest.raises(Exception, match="the source went away"):
        nsvindex.build(FailsLater(), path, threads=threads)
    assert_untouched(path)


def test_a_writer_that_is_left_or_dropped(path):
    with pytest.raises(KeyError), nsvindex.Writer(path, "i4") as writer:  # noqa: PT012
        writer.append([1, 2, 3])
        raise KeyError
    assert_untouched(path)
    with pytest.raises(ValueError, match="no index was written"):
        writer.close()
    nsvindex.Writer(path, "i4").append([1])
    assert_untouched(path)


@pytest.mark.parametrize("threads", ["1", "2"])
@pytest.mark.parametrize("values", ["np.random.rand(2_000_000)", "np.arange(2e6) ** 1.5"])
def test_no_room_for_the_index_or_the_stack(path, values, threads):
    process = start_python(
        f"""
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
        nsvindex.build({values}, sys.argv[1], threads={threads})
        """,
        path,
    )
    assert process.communicate()[1].endswith("File too large\n")
    assert_untouched(path)


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGKILL])
def test_an_endless_build_is_stopped(path, signal_number):
    process = start_python(
        """
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        class Endless:
            dtype = np.dtype("i1")
            def __len__(self):
                return 10**14
            def __getitem__(self, span):
                if span.start > 3_000_000:
                    print(flush=True)
                return np.zeros(span.stop - span.start, "i1")
        nsvindex.build(Endless(), sys.argv[1])
        """,
        path,
    )
    assert process.stdout.readline()
    process.send_signal(signal_number)
    errors = process.communicate()[1]
    if signal_number == signal.SIGKILL:
        (leftover,) = path.parent.glob(".nsvindex-*.tmp")
        with pytest.raises(nsvindex.FormatError):
            nsvindex.open(leftover)
        leftover.unlink()
    else:
        assert errors.endswith("KeyboardInterrupt\n")
    assert_untouched(path)


@pytest.mark.parametrize("threads", ["1", "2"])
def test_ctrl_c_stops_a_batch(threads):
    """Run to its end, the batch would reach its bad last position and raise IndexError."""
    process = start_python(
        f"""
        import signal
        from nsvindex._index import batches
        os.environ["NSVINDEX_THREADS"] = "{threads}"
        index = nsvindex.build(np.random.rand(100_000))
        starts = np.zeros((2_000, 1), int)
        starts[-1] = -1
        flat, signals = batches.flat_int64, [signal.SIGINT]

        def interrupted_after_a_slice(array, start, stop):
            if start and signals:
                os.kill(os.getpid(), signals.pop())
            return flat(array, start, stop)

        batches.flat_int64 = interrupted_after_a_slice
        signal.signal(signal.SIGINT, signal.default_int_handler)
        index.argmin(starts, np.arange(10_000))
        """
    )
    assert process.communicate()[1].endswith("KeyboardInterrupt\n")


def test_a_build_refuses_to_overwrite_its_input(tmp_path):
    source = tmp_path / "a.npy"
    np.save(source, [1, 2, 3])
    (tmp_path / "link").symlink_to(source)
    for values in (source, np.load(source, mmap_mode="r"), np.load(source, mmap_mode="r")[1:]):
        for target in (source, tmp_path / "link"):
            with pytest.raises(ValueError, match="refusing to overwrite"):
                nsvindex.build(values, target)
    assert np.load(source).tolist() == [1, 2, 3]


def test_outputs_that_cannot_be_written(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in [(".", "directory"), ("pipe", "regular file"), ("no/a.nsv", "no/a.nsv")]:
        with pytest.raises(OSError, match=message):
            nsvindex.build([1], tmp_path / name)
    assert [entry.name for entry in tmp_path.iterdir()] == ["pipe"]


def test_permissions_and_links_are_as_for_any_file(tmp_path):
    target, link = tmp_path / "a.nsv", tmp_path / "link"
    previous = os.umask(0o027)
    try:
        nsvindex.build([1], target)
    finally:
        os.umask(previous)
    assert target.stat().st_mode & 0o777 == 0o640
    target.chmod(0o600)
    link.symlink_to(target)
    nsvindex.build([2, 1], link)
    assert (target.stat().st_mode & 0o777, target.read_bytes()) == (0o600, EARLIER)


def test_rebuilding_leaves_open_readers_working(path):
    values = oracle.shape("walk", 100_000)
    index = nsvindex.build(values, path)
    assert len(nsvindex.build([1], path)) == 1
    oracle.check_sample(index, values, count=20)


def test_closing_during_a_batch(path):
    values = oracle.shape("walk", 50_000)
    positions = np.random.default_rng(0).integers(0, len(values), 100_000)
    expected = oracle.all_neighbors(values, "next_smaller", False)[positions]
    nsvindex.build(values, path)
    for _ in range(10):
        index = nsvindex.open(path)
        closer = threading.Thread(target=index.close)
        np.testing.assert_array_equal(index.next_smaller(positions), expected)
        closer.start()
        with pytest.raises(ValueError, match="closed"):  # noqa: PT012
            while True:
                np.testing.assert_array_equal(index.next_smaller(positions), expected)
        closer.join()


def test_closing_releases_the_buffer():
    data = bytearray(EARLIER)
    with nsvindex.open(data), pytest.raises(BufferError):
        data.clear()
    data.clear()


def test_arguments_that_change_during_a_batch():
    index = nsvindex.build(oracle.shape("walk", 50_000))
    positions = np.arange(30_000)
    done = threading.Event()

    def scribble():
        while not done.is_set():
            positions[::997] = 2**62
            positions[::997] = 7

    scribbler = threading.Thread(target=scribble)
    scribbler.start()
    try:
        for query in [index.next_larger, index.argmin, lambda at: index.count_max(0, at)] * 15:
            answers = None
            while answers is None:
                with suppress(IndexError):
                    answers = query(positions)
            assert answers.min() >= -1
            assert answers.max() <= len(index)
    finally:
        done.set()
        scribbler.join()
    assert index.next_larger(positions)[0] == index.next_larger(7)


def test_forking_with_an_open_index_and_an_open_writer(path):
    process = start_python(
        """
        index = nsvindex.build(np.arange(1000))
        positions = np.arange(200_000) % 999
        index.next_larger(positions)
        writer = nsvindex.Writer(sys.argv[1], "i8")
        writer.append([3, 1, 2])
        if os.fork() == 0:
            sys.exit(int((index.next_larger(positions) != positions + 1).any()))
        print(os.wait()[1])
        writer.close()
        """,
        path,
    )
    assert process.communicate()[0] == "0\n"
    assert nsvindex.open(path).argmin() == 1


def test_a_write_that_fails_behind_the_build_is_not_forgotten(tmp_path, monkeypatch):
    failures = [OSError(errno.EIO, "Input/output error")]

    def fail_once(descriptor):
        if failures:
            raise failures.pop()

    monkeypatch.setattr("nsvindex._build.output._WRITE_SIZE", 64)
    monkeypatch.setattr("nsvindex._build.output._SYNC_SIZE", 64)
    monkeypatch.setattr(os, "fsync", fail_once)
    with pytest.raises(OSError, match="Input/output"):
        nsvindex.build(np.arange(9000) % 7, tmp_path / "a.nsv")
    assert list(tmp_path.iterdir()) == []
