"""What the value of a plan on cases rests on."""

from dataclasses import dataclass
from typing import Any

from relax.base.display import readable
from relax.model import Problem


@dataclass(frozen=True)
class CaseEvidence:
    """What ``plan.cases`` holds for a plan on past cases. Every value is from held-out cases.

    Attributes:
        count: How many cases the plan's value rests on.
        folds: Into how many parts they were split. Each part was played by a plan that was built
            from the others.
        best_item: The position of the item that did best alone, in ``problem.items.labels``. None
            if no item adds anything within the budget's rule.
        best_item_value: The value of starting only the item that did best.
        compared: The name and value of each candidate that the plan was chosen from.
        groups: How many groups the cases form, or None if no ``group`` was named.
        value_without_gaps: For a history with gaps: the value if they are filled from similar
            cases. The plan's own value counts only measured runs, and its interval covers both.
        uses_features: Whether the plan chooses by the features of the case.
        interval_with_gaps: For a history with gaps: the plan's interval, which need not be
            centred on its value.
        pays_for_unused_features: Whether the value has the cost of the features charged even if
            the plan ignores them. Only a plan file of version 3 says so.

    Examples:
        >>> import pandas as pd, probeplan as pp
        >>> past = pd.DataFrame({"case": list(range(20)) * 2, "item": ["a"] * 20 + ["b"] * 20})
        >>> past = past.assign(cost=1, value=[1, 1, 1, 0] * 5 + [0, 0, 0, 1] * 5)
        >>> plan = pp.solve(pp.history_problem(past, pp.Best(), budget=2))
        >>> plan.value, plan.cases.count, plan.cases.best_item_value
        (1.0, 20, 0.75)
    """

    count: int
    folds: int
    best_item: int | None
    best_item_value: float
    compared: tuple[tuple[str, float], ...] = ()
    groups: int | None = None
    value_without_gaps: float | None = None
    uses_features: bool = False
    interval_with_gaps: tuple[float, float] | None = None
    pays_for_unused_features: bool = False

    @property
    def pays_for_features(self) -> bool:
        """Whether the cost of a case's features is charged, in the value and in live runs."""
        return self.uses_features or self.pays_for_unused_features

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the value's standard error."""
        return max((self.groups or self.count) - 1, 1)

    def facts(self, problem: Problem) -> dict[str, str]:
        """Lines for the plan's summary, by heading."""
        single = "none adds anything within the budget"
        if self.best_item is not None:
            # Other folds can choose another item, so this is not that one item's own mean.
            single = (
                f"{problem.items.labels[self.best_item]}; choosing just one item gives "
                f"{readable(self.best_item_value)} on held-out cases"
            )
        in_groups, held_out = (
            (f" in {self.groups:,} groups", "its group") if self.groups else ("", "it")
        )
        facts = {
            "Cases": f"{self.count:,}{in_groups}, each valued by a plan that was built without "
            f"{held_out} ({self.folds} folds)",
            "Best single item": single,
        }
        if self.value_without_gaps is not None:
            facts["Gaps"] = (
                "the value counts only measured runs; with the gaps filled from similar cases it "
                f"is about {readable(self.value_without_gaps)}, and if they hide failures it can "
                "be below the interval"
            )
        if problem.features is not None:
            use = "used" if self.uses_features else "not used by this policy"
            cost = "they have no column 'cost', so nothing is charged for them"
            if problem.features.have_cost and not self.pays_for_features:
                cost = "they need not be computed, so nothing is charged for them"
            elif problem.features.have_cost:
                cost = (
                    f"their cost, {readable(problem.features.costs.mean())} on average, is charged"
                )
            facts["Features"] = f"{len(problem.features.names):,}, {use}; {cost}"
        if self.compared:
            values = (f"{name} {readable(value)}" for name, value in self.compared)
            facts["Chosen from"] = ", ".join(values)
        return facts

    def quality(self, value: float, upper_bound: float) -> str:
        """The plan's value beside hindsight, worded as the estimate that it is."""
        share = min(max(value, 0) / upper_bound, 1) if upper_bound else 1
        known = "outcomes" if self.value_without_gaps is None else "measured runs"
        return (
            f"about {share:.0%} of the hindsight bound of {readable(upper_bound)}, which knows "
            f"each case's {known} in advance (an estimate from the cases, not a proof)"
        )

    def to_data(self) -> dict[str, Any]:
        """Plain data, for plan files and JSON."""
        return vars(self) | {"compared": dict(self.compared)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "CaseEvidence":
        """The reverse of `to_data`."""
        interval = data.get("interval_with_gaps")
        return cls(
            count=int(data["count"]),
            folds=int(data["folds"]),
            best_item=None if data["best_item"] is None else int(data["best_item"]),
            best_item_value=float(data["best_item_value"]),
            compared=tuple((name, float(value)) for name, value in data["compared"].items()),
            groups=data.get("groups"),
            value_without_gaps=data.get("value_without_gaps"),
            uses_features=bool(data.get("uses_features")),
            interval_with_gaps=None
            if interval is None
            else (float(interval[0]), float(interval[1])),
            pays_for_unused_features=bool(data.get("pays_for_unused_features", True)),
        )
