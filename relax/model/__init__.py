"""The problem: items, objectives and constraints. Nothing here imports a solver."""

from relax.model.constraints.base import Constraint, Family
from relax.model.items import Items
from relax.model.objectives.base import Objective
from relax.model.objectives.cuts import Cuts
from relax.model.objectives.utility import Utility
from relax.model.problem import Problem

__all__ = ["Constraint", "Cuts", "Family", "Items", "Objective", "Problem", "Utility"]
