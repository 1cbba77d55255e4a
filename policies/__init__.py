"""Policies, runs and simulation (the paper's section 4.2, and what improves on it)."""

from policies.estimate import Simulation
from policies.own import Now, Rule
from policies.paper import Paper
from policies.planner import NAMES
from policies.policy import Decision, Policy
from policies.run import Run
from policies.simulation import simulate
from relax.model.episodes import STOP, Episodes

__all__ = [
    "NAMES",
    "STOP",
    "Decision",
    "Episodes",
    "Now",
    "Paper",
    "Policy",
    "Rule",
    "Run",
    "Simulation",
    "simulate",
]
