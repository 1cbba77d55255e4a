"""Plots. Each draws on ``ax``, or on a new figure, and returns its axes."""

from probeplan.plot.case_schedule import cases
from probeplan.plot.comparisons import policies, value_by_budget
from probeplan.plot.fractional import schedule, slack, trajectory
from probeplan.plot.geometry import polytope
from probeplan.plot.spending import spend
from probeplan.plot.tree import decision_tree

__all__ = [
    "cases",
    "decision_tree",
    "policies",
    "polytope",
    "schedule",
    "slack",
    "spend",
    "trajectory",
    "value_by_budget",
]
