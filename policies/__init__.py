"""Policies, runs and simulation (the paper's section 4.2, and what improves on it)."""

from policies.paper import Paper
from policies.planner import NAMES
from policies.policy import Policy
from policies.run import Run
from policies.simulation import Simulation, simulate

__all__ = ["NAMES", "Paper", "Policy", "Run", "Simulation", "simulate"]
