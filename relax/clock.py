"""The time limit and the progress bars of one piece of long work."""

import copy
import math
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from relax.model import checks

_Step = TypeVar("_Step")


class OutOfTime(Exception):
    """The time limit came in the middle of some work. Whoever set the limit catches this."""


class Clock:
    """``progress=None`` shows bars in a terminal or a notebook, and none when piped."""

    def __init__(self, time_limit: float | None = None, progress: bool | None = False) -> None:
        self.limit = math.inf if time_limit is None else checks.amount(time_limit, "time_limit")
        self._end = time.monotonic() + self.limit
        self._notebook = "ipykernel" in sys.modules
        watched = self._notebook or (sys.stderr is not None and sys.stderr.isatty())
        self._shown = watched if progress is None else progress

    @property
    def remaining(self) -> float:
        return max(self._end - time.monotonic(), 0)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def check(self) -> None:
        if self.expired:
            raise OutOfTime

    def extended(self, seconds: float) -> "Clock":
        """A clock that ends so much later than this one."""
        other = copy.copy(self)
        other._end += seconds
        return other

    def share(self, part: float, unlimited: float = math.inf) -> "Clock":
        """A clock for this part of the time left; with no limit, for ``unlimited`` seconds."""
        other = copy.copy(self)
        other._end = time.monotonic() + (
            unlimited if math.isinf(self._end) else part * self.remaining
        )
        return other

    def track(
        self, steps: Iterable[_Step], label: str, total: int | None = None
    ) -> Iterator[_Step]:
        """The first step, and each later one while there is time."""
        if self._shown:
            from tqdm.auto import tqdm

            # A bar appears only once the work has lasted long enough to need one.
            steps = tqdm(steps, label, total, leave=False, delay=1)
        for step in steps:
            yield step
            if self.expired:
                return
