"""What probeplan raises and warns."""

import difflib
import warnings
from collections.abc import Hashable, Iterable


class ProbeplanError(Exception):
    """Every error that probeplan raises on purpose."""


class InputError(ProbeplanError, ValueError):
    """The input is wrong. ``row`` and ``column`` say where, when it is a table."""

    def __init__(self, message: str, row: Hashable = None, column: str | None = None) -> None:
        super().__init__(message)
        self.row = row
        self.column = column


class TooLargeError(ProbeplanError):
    """The problem is past a stated size limit."""


class SolverError(ProbeplanError):
    """A solver is missing, or gave no usable answer."""


class ProbeplanWarning(UserWarning):
    """A notice: the input was read, but in a way that its author should check."""


def notice(message: str) -> None:
    warnings.warn(message, ProbeplanWarning, stacklevel=3)


def listing(names: Iterable[object], most: int = 8) -> str:
    """The first few names, for a message."""
    every = list(names)
    shown = ", ".join(repr(name) for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def suggest(name: object, known: Iterable[object]) -> str:
    """The remedy for an unknown name: the nearest known one, and the choices."""
    choices = list(known)
    by_text = {str(choice): choice for choice in choices}
    near = difflib.get_close_matches(str(name), list(by_text)[:5000], n=1)
    guess = f"Did you mean {by_text[near[0]]!r}? " if near else ""
    return f"{guess}Choose from {listing(choices, 14)}." if choices else "There are none."
