"""Monotone (beta, gamma)-balanced contention resolution schemes (Definition 2), composed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, singledispatch

import numpy as np

from relax.model import Family, Problem
from relax.model.arrays import Bools, Floats, Ints
from relax.model.errors import InputError

# The paper's chi: given a sample R of item indices, which of them stay.
Resolver = Callable[[Ints, np.random.Generator], Bools]


class Scheme(ABC):
    """If y-bar lies in beta times the polytope, a sampled item stays with chance >= gamma(beta);
    and its chance never rises when the sample grows.
    """

    @abstractmethod
    def gamma(self, beta: float) -> float | None:
        """The balance that is proven at this beta, or None if there is none."""

    @abstractmethod
    def resolver(self, ybar: Floats, beta: float, rng: np.random.Generator) -> Resolver:
        """The map chi for this point. What it keeps is always independent."""

    def __repr__(self) -> str:
        gamma = self.gamma(0.25)
        balance = "no proven balance" if gamma is None else f"gamma(1/4) = {gamma:.3f}"
        return f"{type(self).__name__}({balance})"


def matroid_gamma(beta: float) -> float:
    return -math.expm1(-beta) / beta if beta else 1.0


@dataclass(frozen=True, repr=False)
class Intersection(Scheme):
    """Lemma 2: keep what every scheme keeps. The gammas multiply."""

    parts: tuple[Scheme, ...]

    def gamma(self, beta: float) -> float | None:
        known = [gamma for part in self.parts if (gamma := part.gamma(beta)) is not None]
        return math.prod(known, start=1.0) if len(known) == len(self.parts) else None

    def resolver(self, ybar: Floats, beta: float, rng: np.random.Generator) -> "AllKeep":
        return AllKeep([part.resolver(ybar, beta, rng) for part in self.parts])


@dataclass(frozen=True)
class AllKeep:
    parts: Sequence[Resolver]

    def verdicts(self, sample: Ints, rng: np.random.Generator) -> Bools:
        """Schemes by sampled items. Each scheme sees the whole sample."""
        each = [part(sample, rng) for part in self.parts]
        return np.array(each, dtype=bool).reshape(len(each), len(sample))

    def __call__(self, sample: Ints, rng: np.random.Generator) -> Bools:
        return np.all(self.verdicts(sample, rng), axis=0)


@dataclass(frozen=True, repr=False)
class FirstFit(Scheme):
    """Keep each item that fits those before it. Feasible for any family, but not monotone."""

    family: Family

    def gamma(self, beta: float) -> None:
        return None

    def resolver(self, ybar: Floats, beta: float, rng: np.random.Generator) -> Resolver:
        return partial(_first_fit, self.family)


def _first_fit(family: Family, sample: Ints, rng: np.random.Generator) -> Bools:
    kept: list[int] = []
    for item in sample.tolist():
        if family.independent([*kept, item]):
            kept.append(item)
    return np.isin(sample, kept)


@singledispatch
def scheme_of(family: Family) -> Scheme:
    """The scheme that is registered for the family's class."""
    return FirstFit(family)


def outer_scheme(problem: Problem) -> Intersection:
    """The paper's chi^io: the schemes of all the problem's constraints, composed."""
    parts = tuple(family.scheme or scheme_of(family) for family in problem.families)
    for part in parts:
        if not isinstance(part, Scheme):
            raise InputError(f"{part!r} is not a scheme. Give an instance of rounding.Scheme.")
    return Intersection(parts)
