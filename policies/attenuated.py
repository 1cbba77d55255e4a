"""Attenuated rounding as a policy: a list of slots, each with a coin."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from policies.paper import DRAW_EFFORT, NEVER, first_on_time
from policies.policy import DecidingPolicy, Decision
from relax import stored
from relax.base import checks
from relax.base.arrays import Ints, frozen, padded_rows
from relax.base.errors import InputError, TooLargeError
from relax.fractional import Fractional
from relax.model import Problem
from relax.model.episodes import STOP, Episodes
from rounding import attenuated_ratio
from rounding.attenuation import USUAL_RUNS, Coins, attenuate

MAX_RUNS = 10_000_000


class Attenuated(DecidingPolicy):
    r"""Round any fractional solution by attenuation. It needs no scheme.

    A *slot* $e$ is an item, a start time and an allowance. A run goes through the slots of $y$ by
    rising time. A slot is *available* if its item has not been started, the spend is at most its
    time, and the outer constraints allow the item. It then starts with the chance

    $$\text{coin}(e) = \alpha \, y(e) / \Pr[e \text{ is available}],$$

    and the policy earns at least $\alpha \, F(\bar y)$. The availabilities are estimated on sampled
    runs, so that statement can fail, with a chance of at most $10^{-6}$. A slot with
    $y(e) < 10^{-6}$ counts as the solver's rounding error, and is left out of both.

    Args:
        y: The fractional solution, from `relax.continuous_greedy` or `relax.Relaxation.fractional`.
        seed: For the sampled runs.
        runs: The most sampled runs. There are fewer where $y$ has very many slots, constraints
            need many tests, or time is short. Fewer runs prove a smaller $\alpha$.

    Attributes:
        y (Fractional): The fractional solution.
        item: By slot, in the order of a run: the item's position.
        start: By slot: its time, in the units of ``problem.grid``.
        allowance: By slot: its cut-off, in the same units. Without cut-offs it is more than any
            budget, and the item may take all that is left.
        coin: By slot: the chance of starting it, if it is available.
        alpha (float): Each slot $e$ is proven to start with a chance of at least $\alpha \, y(e)$.
        runs (int): How many fresh runs proved that. Both are 0 if the time ran out first.

    Raises:
        ProbeplanError: If `y` is not a fractional solution, or `runs` is not from 1 to ten million.

    Examples:
        Only one of these items fits. If each got a coin of 1/2, the second would start less often.

        >>> import pandas as pd, policies, probeplan as pp, relax
        >>> items = pd.DataFrame({"item": ["a", "b"], "cost": 1, "value": 1})
        >>> problem = pp.Problem(items, pp.Linear(), 1)
        >>> policy = policies.Attenuated(relax.OneAtATime(problem).fractional([0.5, 0.5]))
        >>> policy.item.tolist(), policy.start.tolist(), policy.coin.round(1).tolist()
        ([0, 1], [0, 0], [0.5, 1.0])
        >>> round(policy.alpha, 1), round(policy.proven_share(problem), 1)
        (1.0, 1.0)
    """

    name = attenuated_ratio.NAME
    is_random = True
    reason = "it has the first slot that is available and whose coin came up heads"

    def __init__(self, y: Fractional, seed: int = 0, runs: int = USUAL_RUNS) -> None:
        if not isinstance(y, Fractional):
            raise InputError(
                f"Attenuated needs a fractional solution, not a {type(y).__name__}. Make one with "
                "relax.continuous_greedy(relax.OneAtATime(problem))."
            )
        seed, runs = checks.whole(seed, "The seed"), checks.whole(runs, "runs", least=1)
        if runs > MAX_RUNS:
            raise TooLargeError(f"{runs:,} runs pass the limit of {MAX_RUNS:,}. Ask for fewer.")
        self._hold(y, seed, attenuate(y, seed, runs))

    def proven_share(self, problem: Problem, upper_bound: float | None = None) -> float | None:
        r"""The share of the optimum that these coins are proven to earn, for any relaxation.

        That is $\alpha$ times a lower bound on $F(\bar y)$, over an upper bound on the optimum. The
        bounds are those of `rounding.proven_share`. It fails with a chance of at most $10^{-6}$, or
        about $10^{-3}$ for `Influence`.

        Args:
            problem: The problem that the policy will be run on.
            upper_bound: Any proven upper bound on its optimum.

        Returns:
            The share. None under an overrun chance, on past cases, if $y$ is for another problem,
            or if `alpha` is 0.
        """
        return attenuated_ratio.proven_share(problem, self.y, self._coins, upper_bound, self._seed)

    def decide(self, episodes: Episodes) -> Decision:
        """In each episode, the item and the allowance of the next slot to start.

        Args:
            episodes: The runs in progress.

        Returns:
            The items, or `STOP`, and their allowances.
        """
        slots = self.next_slots(episodes)
        decision = Decision.without_cutoffs(np.full(len(episodes), STOP))
        going = slots != STOP
        decision.items[going] = self.item[slots[going]]
        if episodes.problem.cutoffs:
            decision.allowances[going] = self.allowance[slots[going]]
        return decision

    def next_slots(self, episodes: Episodes) -> Ints:
        """In each episode, the first available slot whose coin came up heads, or `STOP`.

        Once a slot is unavailable it stays so, and a run need not remember its position.
        """
        notes = episodes.notes
        if "heads" not in notes:
            notes |= self._tossed(episodes.coins)
        places = first_on_time(episodes, notes["sequence"], notes["start"])
        rows, slots = np.flatnonzero(places != STOP), np.full(len(episodes), STOP)
        slots[rows] = notes["heads"][rows, places[rows]]
        return slots

    def effort(self, problem: Problem) -> float:
        return (DRAW_EFFORT + len(self.coin)) / problem.usual_picks

    def settings(self) -> dict[str, Any]:
        coins = {"slots": self._coins.slots, "coins": self.coin, "alpha": self.alpha}
        return {"seed": self._seed, "runs": self.runs, **coins, **stored.to_data(self.y)}

    @classmethod
    def from_settings(cls, problem: Problem, data: Mapping[str, Any]) -> "Attenuated":
        """The policy that `settings` describes. Nothing is sampled again."""
        slots, chances = np.array(data["slots"], np.int64), np.array(data["coins"], float)
        coins, policy = Coins(slots, chances, data["alpha"], data["runs"]), cls.__new__(cls)
        cls._hold(policy, stored.from_data(problem, data), data["seed"], coins)
        return policy

    def _hold(self, y: Fractional, seed: int, coins: Coins) -> None:
        self.y, self._seed, self._coins = y, seed, coins
        self.item, self.start = frozen(y.item[coins.slots]), frozen(y.start[coins.slots])
        self.allowance, self.coin = frozen(y.slots.cutoff[coins.slots]), frozen(coins.chances)
        self.alpha, self.runs = coins.alpha, coins.runs

    def _tossed(self, seeds: Ints) -> dict[str, Ints]:
        """Episodes by places: the slots whose coins came up heads, and their items and times."""
        # Stored format: each episode has a generator of its own, and takes a number per slot.
        tosses = (np.random.default_rng(seed).random(len(self.coin)) for seed in seeds.tolist())
        by_episode = [np.flatnonzero(toss < self.coin) for toss in tosses]
        counts, slots = np.array([len(heads) for heads in by_episode]), np.concatenate(by_episode)
        return {
            "heads": padded_rows(slots, counts, 0),
            "sequence": padded_rows(self.item[slots], counts, 0),
            "start": padded_rows(self.start[slots], counts, NEVER),
        }
