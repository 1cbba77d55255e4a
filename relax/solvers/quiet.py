"""Send what a solver prints to standard error, so that standard output holds only results."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from functools import cache

_STDOUT, _STDERR = 1, 2


class _Diversion:
    """A process has one standard output, so threads that solve at once share one diversion."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._begin()
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._undo.close()

    def _begin(self) -> None:
        _flush()
        with suppress(OSError):  # a program without a console has nothing to divert
            saved = os.dup(_STDOUT)
            self._undo.callback(os.close, saved)
            self._undo.callback(os.dup2, saved, _STDOUT)
            self._undo.callback(_flush)
            os.dup2(_STDERR, _STDOUT)
        self._undo.enter_context(redirect_stdout(sys.stderr))


def _flush() -> None:
    """Empty Python's buffer and C's, so that text goes where it was meant to when written."""
    with suppress(AttributeError, OSError, ValueError):
        sys.stdout.flush()
    with suppress(AttributeError, OSError):
        _c_library().fflush(None)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


chatter_to_stderr = _Diversion()
