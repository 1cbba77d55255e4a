"""A plan: a policy, its value, and the proof of how good it is.

A plan is a value. Its wording, its questions and its files depend on it, and the methods here that
lead to them only pass the call on.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy.special import stdtrit

from policies import Policy, Run, Simulation
from relax.fractional import Fractional
from relax.model import Problem
from relax.model.display import facts_html

if TYPE_CHECKING:
    from probeplan.cases.evidence import CaseEvidence

_ROUNDING = 1e-9  # a computed value this near its bound has reached it


def share_of(value: float, bound: float) -> float:
    """From 0 to 1, though an estimate can stray outside. Where nothing can be gained, it is 1."""
    return min(max(value, 0) / bound, 1.0) if bound else 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A policy for a problem, with its expected utility and a limit on what any policy can earn.

    `solve` makes one. Print it for a summary, and `start` it to be told what to pick.

    Attributes:
        problem: The problem that it is for.
        rule: The policy itself, as `policies.simulate` takes it.
        seed: The seed that it was solved with.
        value: Its expected utility. Unless `is_exact`, this is an estimate from runs that played
            no part in choosing the policy.
        stderr: The standard error of `value`.
        upper_bound: No feasible adaptive policy has a higher expected utility. It is None after
            ``bound=False``. For a plan on cases it is an estimate: hindsight on those cases.
        bound_confidence: 1, unless the objective is itself estimated by sampling.
        guarantee: A share of the optimum that is proven for this plan with no simulation, up to
            the ratio of the paper's theorem. None where there is no such proof.
        outcomes: The runs behind `value`.
        is_exact: Whether `value` is computed, and so has no sampling error.
        cases: For a plan on past cases: how many there were, and what the best single item earns.

    Examples:
        >>> import pandas as pd, probeplan as pp
        >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 3, 2], "value": [2, 6, 3]})
        >>> plan = pp.solve(pp.Problem(items, pp.Linear(), budget=3))
        >>> plan.first_item, plan.value, plan.is_optimal
        ('a', 5.5, True)
        >>> plan.decision_tree(depth=2)["pick"].tolist()
        ['a', 'b', None]
    """

    problem: Problem
    rule: Policy
    seed: int
    value: float
    stderr: float
    upper_bound: float | None
    bound_confidence: float
    guarantee: float | None
    outcomes: Simulation
    is_exact: bool = False
    cases: "CaseEvidence | None" = None
    solver_log: tuple[Mapping[str, Any], ...] = ()

    @property
    def policy(self) -> str:
        """The policy's name; for ``auto``, that of the one it chose."""
        return self.rule.name

    @property
    def spend(self) -> float:
        """The expected spend, estimated on `outcomes`."""
        return float(self.outcomes.spend.mean())

    @property
    def overrun_chance(self) -> float:
        """The chance that a run passes the budget: an estimate, or 0 where the rule forbids it."""
        return self.outcomes.overrun_chance

    @property
    def interval(self) -> tuple[float, float]:
        """A 95% confidence interval for `value`."""
        freedom = self.outcomes.freedom if self.cases is None else max(self.cases.count - 1, 1)
        half_width = self.stderr * float(stdtrit(freedom, 0.975))
        return self.value - half_width, self.value + half_width

    @property
    def share_of_bound(self) -> float | None:
        """`value` over `upper_bound`."""
        return None if self.upper_bound is None else share_of(self.value, self.upper_bound)

    @property
    def is_optimal(self) -> bool:
        """Whether it is proven that no policy does better."""
        return self.is_exact and (self.share_of_bound or 0) >= 1 - _ROUNDING

    @property
    def solvers(self) -> pd.DataFrame:
        """Which solver did what: a row per ``purpose`` and ``solver``, with calls and seconds."""
        return pd.DataFrame(
            list(self.solver_log), columns=["purpose", "solver", "calls", "seconds"]
        )

    @cached_property
    def first_item(self) -> Hashable | None:
        """What `start` picks first, with its default seed."""
        return self.start().next()

    @property
    def fractional(self) -> Fractional | None:
        """The y behind the paper's policies; None for the others."""
        y = getattr(getattr(self.rule, "paper", self.rule), "y", None)
        return y if isinstance(y, Fractional) else None

    def start(self, seed: int | None = None, journal: str | PathLike[str] | None = None) -> Run:
        """Begin a live run.

        Args:
            seed: For the policy's own coins. By default it is the plan's.
            journal: A new file, to which each step is written before it is acknowledged.
                `resume_run` goes on from it.

        Returns:
            A run with nothing picked yet.

        Raises:
            ProbeplanError: If the journal exists already, or cannot be written.
        """
        seed = self.seed if seed is None else seed
        if journal is not None:
            from probeplan.files.journal import JournaledRun

            return JournaledRun.create(journal, self.problem, self.rule, seed)
        known_picks = self.outcomes.first_run.tolist() if self.outcomes.is_exact else []
        return Run(self.problem, self.rule, seed, () if self.rule.is_own else known_picks)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the plan with its problem, for `load_plan`. An old file stays until it is done."""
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
        from probeplan.questions import pick_chances

        return pick_chances(self)

    def spread(self) -> pd.DataFrame:
        """The mean, deviation and quantiles of one run's utility, spend and number of picks."""
        from probeplan.questions import spread

        return spread(self)

    def marginal_values(self) -> pd.DataFrame:
        """For the budget and each limit: its size, its mean use, and one more unit's worth.

        Raises:
            ProbeplanError: For a plan on cases. Use `sweep_budget` there.
        """
        from probeplan.questions import marginal_values

        return marginal_values(self)

    def decision_tree(self, depth: int = 3) -> pd.DataFrame:
        """The first picks: a row per history of states, with its chance and the next pick.

        Args:
            depth: How many picks deep the tree goes.

        Raises:
            ProbeplanError: If the tree could pass 5,000 nodes, or for a plan on cases.
        """
        from probeplan.questions import decision_tree

        return decision_tree(self, depth)

    def adaptivity(self) -> pd.Series:
        """What adapting gains over the best fixed list found, on the same draws.

        Raises:
            ProbeplanError: For a plan on cases.
        """
        from probeplan.questions import adaptivity

        return adaptivity(self)

    def schedule(self) -> pd.DataFrame:
        """For a plan on cases: its items in order, each with its allowance.

        Raises:
            ProbeplanError: If the problem has no cases.
        """
        from probeplan.cases.table import schedule_table

        return schedule_table(self)

    def facts(self) -> dict[str, str]:
        """The lines of `summary`, by heading."""
        from probeplan.summary import facts

        return facts(self)

    def summary(self) -> str:
        """The plan in words."""
        return "\n".join(f"{name + ':':<18} {fact}" for name, fact in self.facts().items())

    def to_dict(self) -> dict[str, Any]:
        """The headline figures, as the command line's JSON has them."""
        names = ("policy", "value", "stderr", "upper_bound", "bound_confidence", "share_of_bound")
        more = ("guarantee", "first_item", "spend", "overrun_chance", "is_optimal")
        return {name: getattr(self, name) for name in (*names, *more)} | {
            "certificate": self.facts()["Quality"],
            "overrun": self.problem.overrun,
            "cutoffs": self.problem.cutoffs,
            "cases": None if self.problem.cases is None else len(self.problem.cases),
            "never_pickable": self.problem.never_pickable,
            "breaks_assumption": self.problem.breaks_assumption,
            "seed": self.seed,
        }

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return facts_html("Plan", self.facts())
