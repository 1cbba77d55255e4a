"""Which work goes to the compiled loop, and how long it takes there.

Both depend only on the problem and the policy, so a seed gives the same plan on any machine.
"""

from policies.compiled import tables
from policies.policy import Policy
from relax.model import Problem
from relax.sizing import compiled as sizing


def covers(problem: Problem, policy: Policy) -> bool:
    return _is_worth_loading(problem) and tables.can_restate(problem, policy)


def episode_work(problem: Problem, policy: Policy) -> float:
    """One episode takes about as long as this many array operations in NumPy."""
    return 3000.0 * problem.usual_picks / 4


def _is_worth_loading(problem: Problem) -> bool:
    work = float(problem.utility.effort.sum() + 12 * len(problem)) * problem.usual_picks
    return work >= (sizing.LEAST_WORK_IF_CERTAIN if problem.is_certain else sizing.LEAST_WORK)
