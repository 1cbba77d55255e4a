"""Choose the way to compute a policy's value, or say why there is none."""

from policies.attenuated import Attenuated
from policies.evaluation.outcome_tree import leaves, tosses_coins
from policies.evaluation.slot_sweep import CoinSlots, slots_of_algorithm_1, swept_value
from policies.heuristics.gain_and_spend import ROUNDING
from policies.paper import Paper
from policies.policy import Policy
from policies.simulation.referee import too_many_overruns
from relax.base.clock import OutOfTime
from relax.base.display import readable
from relax.base.errors import InputError, TooLargeError
from relax.model import Problem

MOST_WORK = 1e10  # array operations: some ten seconds
CHEAP_WORK = 5e7  # a plan computes its value up to this much, which is less than simulating takes


def evaluate(problem: Problem, policy: Policy) -> float:
    """Compute a policy's expected utility, as a sum over every way that a run can go.

    It takes any policy that tosses no coins, `Attenuated`, and `Paper` where there is no outer
    constraint. The limit is about ten seconds of work: three million histories of a built-in
    policy on a small problem, or 16,000 of a `Rule`. The size is estimated first, so a policy far
    past it is refused at once.

    Args:
        problem: A problem with independent items, and an objective that is not sampled.
        policy: A policy object, such as ``plan.rule`` or a `Rule`.

    Returns:
        The expected utility, with no sampling error.

    Raises:
        InputError: If the value cannot be computed, with the reason; or if a pick is illegal.
        TooLargeError: Past the limit.

    Examples:
        >>> import pandas as pd, policies, probeplan as pp
        >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 3, 2], "value": [2, 6, 3]})
        >>> in_order = policies.Rule(lambda now: now.allowed[0])
        >>> policies.evaluate(pp.Problem(items, pp.Linear(), budget=3), in_order)
        5.5
    """
    return _value(problem, policy, MOST_WORK)


def value_if_cheap(problem: Problem, policy: Policy) -> float | None:
    """None where the value has to be estimated instead."""
    try:
        return _value(problem, policy, CHEAP_WORK)
    except (InputError, TooLargeError, OutOfTime):
        return None


def _value(problem: Problem, policy: Policy, most_work: float) -> float:
    if not isinstance(problem, Problem):
        raise InputError(f"evaluate takes a Problem first, but got a {type(problem).__name__}.")
    if not isinstance(policy, Policy):
        raise InputError(
            f"{policy!r} is not a policy object. Give pp.solve(problem, name).rule, or a "
            "policies.Rule."
        )
    if problem.cases is not None:
        raise InputError(
            "The items of this problem move together in past cases, so no sum over their states "
            "gives its value. Use pp.solve(problem, policy), which replays the cases."
        )
    if problem.utility.sample_weight:
        raise InputError(
            "The objective of this problem is sampled, so no value of it is exact. Estimate it "
            "with policies.simulate."
        )
    if type(policy) is Attenuated or type(policy) is Paper:
        return swept_value(problem, _coin_slots(problem, policy), most_work)
    if policy.is_random:
        raise tosses_coins(policy)
    value = overrun_chance = 0.0
    for ended, chance in leaves(problem, policy, most_work):
        value += float(chance @ ended.utilities())
        overrun_chance += float(chance[ended.left < 0].sum())
    if overrun_chance > problem.cost_rule.risk * (1 + ROUNDING):
        raise too_many_overruns(policy.name, problem, readable(100 * overrun_chance))
    return value


def _coin_slots(problem: Problem, policy: Attenuated | Paper) -> CoinSlots:
    if policy.y.problem.items.labels != problem.items.labels:
        raise InputError("The policy was built for other items. Give the problem that it is for.")
    if isinstance(policy, Attenuated):
        return CoinSlots(policy.item, policy.start, policy.allowance, policy.coin, False)
    if problem.families or policy.y.problem.families or policy.scheme is not None:
        raise InputError(
            "With an outer constraint or a scheme, what Algorithm 1 keeps depends on its whole "
            "sample, so its value cannot be computed. Estimate it with policies.simulate."
        )
    return slots_of_algorithm_1(policy.y)
