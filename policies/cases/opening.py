"""How a live run on a new case begins, given that case's features."""

from typing import Any, NamedTuple

import numpy as np

from policies.cases.schedule import Schedule
from policies.cases.tailored import Tailored
from policies.policy import Policy
from relax.base.display import readable
from relax.base.errors import InputError, listing, notice
from relax.model import Problem


class Opening(NamedTuple):
    policy: Policy
    spent: float  # on the features


def opening(problem: Problem, policy: Policy, features: Any, pays: bool = True) -> Opening:
    """``features`` is the user's row, or None. ``pays`` is whether their cost is charged."""
    if features is None:
        if isinstance(policy, Tailored) and problem.features is not None:
            raise InputError(
                "This plan chooses by the features of the case: "
                f"{listing(problem.features.names)}. Give them, as in plan.start(features=row); on "
                "the command line, with --case or --feature."
            )
        return Opening(policy, 0.0)
    if problem.features is None:
        raise InputError(
            "The plan was made without features, so it cannot use them. Leave them out, or give "
            "history_problem a table of the past cases' features."
        )
    if not pays:
        if problem.features.costs.any():
            notice(
                "This plan does not use the features, so their cost is not charged. You need not "
                "compute them for a new case."
            )
        return Opening(policy, 0.0)
    row, charge = problem.features.of_new_case(features)
    if charge > problem.budget:
        if problem.cost_rule.stops_items:  # like any item, they are paid up to the budget
            charge = problem.budget
        else:
            notice(
                f"The features cost {readable(charge, 12)}, which passes the budget. It is "
                "recorded, and nothing will start."
            )
        nothing = np.zeros(0, dtype=np.int64)
        return Opening(Schedule(nothing, nothing, nothing), charge)
    return Opening(policy.for_case(row, charge) if isinstance(policy, Tailored) else policy, charge)
