"""A plan: a policy, its value, and the proof of how good it is."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from policies import Policy, Run, Simulation
from probeplan import questions
from relax.fractional import Fractional
from relax.model import Problem
from relax.model.display import facts_html
from relax.model.errors import listing


def share_of(value: float, bound: float) -> float:
    """From 0 to 1, though an estimate can stray outside. Where nothing can be gained, it is 1."""
    return min(max(value, 0) / bound, 1.0) if bound else 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `solve` returns."""

    problem: Problem
    rule: Policy  # the policy itself, for `policies.simulate`
    seed: int
    value: float  # expected utility: exact if stderr is 0, else from draws not used to choose
    stderr: float
    upper_bound: float | None  # no feasible adaptive policy does better
    bound_confidence: float  # 1 unless the objective is sampled
    guarantee: float | None  # the theorem's ratio, where it applies
    outcomes: Simulation  # the fresh draws

    @property
    def policy(self) -> str:
        """The policy's name; for ``auto``, that of the one it chose."""
        return self.rule.name

    @property
    def spend(self) -> float:
        """The expected spend, estimated on the fresh draws."""
        return float(self.outcomes.spend.mean())

    @property
    def interval(self) -> tuple[float, float]:
        """A 95% confidence interval for `value`."""
        # Student's quantile, since a time limit can leave only a few episodes.
        half = self.stderr * float(stdtrit(max(len(self.outcomes) - 1, 1), 0.975))
        return self.value - half, self.value + half

    @property
    def share_of_bound(self) -> float | None:
        return None if self.upper_bound is None else share_of(self.value, self.upper_bound)

    @cached_property
    def first_item(self) -> Hashable | None:
        """What `start` picks first, with its default seed."""
        return self.start().next()

    @property
    def fractional(self) -> Fractional | None:
        """The y behind the paper's policies; None for the others."""
        return getattr(getattr(self.rule, "paper", self.rule), "y", None)

    def start(self, seed: int | None = None, journal: str | PathLike[str] | None = None) -> Run:
        """Begin a run. ``seed`` (the plan's, by default) is for the policy's own coins.

        With a ``journal``, each step is on disk before it is acknowledged; see `resume_run`.
        """
        seed = self.seed if seed is None else seed
        if journal is not None:
            from probeplan.files.journal import JournaledRun

            return JournaledRun.create(journal, self.problem, self.rule, seed)
        scripted = self.problem.is_certain and not self.rule.is_random
        return Run(
            self.problem, self.rule, seed, self.outcomes.first_run.tolist() if scripted else ()
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the plan with its problem, atomically, for `load_plan`."""
        from probeplan.files.plans import save_plan

        save_plan(self, path)

    def report(self, path: str | PathLike[str]) -> None:
        """Write one self-contained HTML page. It solves the problem again at other budgets."""
        from probeplan.report import write_report

        write_report(self, path)

    def export(self, path: str | PathLike[str]) -> None:
        """Write the plan's tables as xlsx, or its pick chances as CSV."""
        from probeplan.files.export import export_plan

        export_plan(self, path)

    def pick_chances(self) -> pd.DataFrame:
        """By item, likeliest first: its ``chance`` of being picked, and its mean ``turn``."""
        return questions.pick_chances(self)

    def spread(self) -> pd.DataFrame:
        """The mean, deviation and quantiles of one run's utility, spend and number of picks."""
        return questions.spread(self)

    def marginal_values(self) -> pd.DataFrame:
        """For the budget and each limit: its size, its mean use, and one more unit's worth."""
        return questions.marginal_values(self)

    def decision_tree(self, depth: int = 3) -> pd.DataFrame:
        """The first picks: a row per history of states, with its chance and the next pick."""
        return questions.decision_tree(self, depth)

    def adaptivity(self) -> pd.Series:
        """What adapting gains over the best fixed list found, on the same draws."""
        return questions.adaptivity(self)

    def summary(self) -> str:
        """The plan in words."""
        return "\n".join(f"{name + ':':<19}{fact}" for name, fact in self.facts().items())

    def to_dict(self) -> dict[str, Any]:
        """The headline figures, as the command line's JSON has them."""
        names = ("policy", "value", "stderr", "upper_bound", "bound_confidence", "share_of_bound")
        figures = {
            name: getattr(self, name) for name in (*names, "guarantee", "first_item", "spend")
        }
        return figures | {
            "certificate": self._certificate(),
            "never_pickable": self.problem.never_pickable,
            "breaks_assumption": self.problem.breaks_assumption,
            "seed": self.seed,
        }

    def facts(self) -> dict[str, str]:
        error = f" ± {self.interval[1] - self.value:.2g} (95% interval)" if self.stderr else ""
        first = "nothing: no item is both allowed and worthwhile"
        if self.first_item is not None:
            first = f"{self.first_item}"
        elif self.outcomes.picks.any():
            first = "nothing in this draw: the policy samples its items, and other seeds differ"
        facts = {
            "Pick first": first,
            "Expected utility": f"{self.value:,.6g}{error}",
            "Expected spend": f"{self.spend:,.6g} of {self.problem.budget:,.12g}, "
            f"on {self.outcomes.picks.mean():,.1f} picks",
            "Quality": self._certificate(),
            "Policy": self.policy,
            "Theorem": self._theorem(),
        }
        if never := self.problem.never_pickable:
            facts["Never pickable"] = f"{listing(never)} (too dear at worst, or against a limit)"
        return facts

    _facts = facts

    def _certificate(self) -> str:
        if self.upper_bound is None:
            return "not bounded (bound=False)"
        # From the low end of the interval, and rounded down, so that "at least" is true.
        share = share_of(self.interval[0], self.upper_bound)
        words = f"at least {math.floor(100 * share + 1e-7)}% of the best possible"
        if not self.stderr and self.value >= self.upper_bound:
            return f"optimal: {words}"
        sampled = f", sampled: {self.bound_confidence:.1%} confidence" * (self.bound_confidence < 1)
        return f"{words} (upper bound {self.upper_bound:,.6g}{sampled})"

    def _theorem(self) -> str:
        if self.guarantee is not None:
            return f"guarantees {self.guarantee:.1%} of the optimum in advance"
        if broken := self.problem.breaks_assumption:
            return f"does not apply: a better state costs less in {listing(broken, 3)}"
        return "does not apply to this plan"

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return facts_html("Plan", self.facts())
