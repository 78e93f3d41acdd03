"""From signals and exceptions to one line on standard error and an exit status."""

from __future__ import annotations

import gc
import io
import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from .console import tell

# A shell reports 128 plus the signal's number.
_SIGNALLED = 128
_CLOSED_PIPE = _SIGNALLED + 13
_ENDING_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class _Terminated(KeyboardInterrupt):
    """Unwinds as Ctrl-C does, so that temporary files are removed. Holds the signal's number."""


def _terminate(number: int, frame: object) -> None:
    # A closing terminal hangs up twice, and the second must not cut the cleanup short.
    signal.signal(number, signal.SIG_IGN)
    raise _Terminated(number)


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in _ENDING_SIGNALS:
                # What nohup ignores stays ignored.
                if signal.getsignal(number) == signal.SIG_DFL:
                    restore.callback(signal.signal, number, signal.signal(number, _terminate))
        yield


@contextmanager
def interrupts_put_off() -> Iterator[None]:
    """For imports, which may turn a KeyboardInterrupt into another error, or print and drop it."""
    arrived: list[int] = []
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *_ENDING_SIGNALS):
                if callable(signal.getsignal(number)):
                    before = signal.signal(number, lambda number, _: arrived.append(number))
                    restore.callback(signal.signal, number, before)
        yield
    if arrived:
        signal.raise_signal(arrived[0])


@contextmanager
def quick_start() -> Iterator[None]:
    """For the imports of a process of our own, which take longer than most commands."""
    # NumPy would start a busy thread on each core, for algebra that no command does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _show_warning(message: Warning | str, *origin: object, **named: object) -> None:
    tell(f"nsvindex: warning: {message}")


def _describe(error: Exception) -> str:
    if path := getattr(error, "_data_path", None):
        data = shlex.quote(os.path.join(os.curdir, path) if path.startswith("-") else path)
        return f"{error}; if it holds data, make an index of it first: nsvindex build {data}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory: {error}".removesuffix(": ")
    if (
        isinstance(error, TypeError | ValueError | IndexError | OSError | ImportError)
        and error.args
    ):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _drop_unwritable_output() -> None:
    """Python would try to write it again at exit, complain, and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


def exit_status(command: Callable[[], None]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _signals_as_exceptions(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            command()
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt as interrupt:
        tell("nsvindex: interrupted")
        number = interrupt.args[0] if isinstance(interrupt, _Terminated) else signal.SIGINT
        return _SIGNALLED + int(number)
    except BrokenPipeError:
        return _CLOSED_PIPE
    except Exception as error:
        tell(f"nsvindex: error: {_describe(error)}")
        return 1
    finally:
        _drop_unwritable_output()
    return 0
