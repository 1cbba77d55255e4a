"""Plots. Each draws on ``ax``, or on a new figure, and returns its axes."""

from probeplan.plot.case_schedule import cases
from probeplan.plot.climb import contours
from probeplan.plot.comparisons import policies, value_by_budget
from probeplan.plot.fractional import schedule, slack, trajectory
from probeplan.plot.geometry import polytope
from probeplan.plot.item_costs import costs
from probeplan.plot.markov_step import markov
from probeplan.plot.run_timeline import timeline
from probeplan.plot.spending import spend
from probeplan.plot.tree import decision_tree

__all__ = [
    "cases",
    "contours",
    "costs",
    "decision_tree",
    "markov",
    "policies",
    "polytope",
    "schedule",
    "slack",
    "spend",
    "timeline",
    "trajectory",
    "value_by_budget",
]
