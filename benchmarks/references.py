"""Plain implementations that share no code with the product. Tests use these too."""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

Utility = Callable[[np.ndarray], np.ndarray]  # of the observed values, along the last axis


def formula(kind: str, matrix: np.ndarray) -> Utility:
    formulas: dict[str, Utility] = {
        "linear": lambda v: v.sum(-1),
        "best": lambda v: v.max(-1),
        "coverage": lambda v: (1 - (1 - v[..., None] * matrix).prod(-2)).sum(-1),
        "facility_location": lambda v: (v[..., None] * matrix).max(-2).sum(-1),
        "concave": lambda v: np.sqrt(v @ matrix).sum(-1),
        "log1p": lambda v: np.log1p(v @ matrix).sum(-1),
        "cap": lambda v: np.minimum(v @ matrix, 0.6).sum(-1),
        "log_det": lambda v: np.linalg.slogdet(
            np.eye(matrix.shape[1]) + (matrix.T * v[..., None, :]) @ matrix
        )[1],
    }
    return formulas[kind]


def brute_force(
    items: pd.DataFrame,
    f: Utility,
    budget: float,
    allowed: Callable[[set[int]], bool],
    overrun: str = "forbid",
    cutoffs: bool = False,
) -> float:
    """The best adaptive policy's expected utility, by trying everything. Items are 0..n-1."""
    possible = items[items["probability"] > 0]
    outcomes = [
        [(row.probability, Fraction(str(row.cost)), row.value) for row in rows.itertuples()]
        for _, rows in possible.groupby("item")
    ]
    tops = [max(cost for _, cost, _ in states) for states in outcomes]

    def allowances(item: int, left: Fraction) -> set[Fraction]:
        if overrun == "forbid":
            return {left} if tops[item] <= left else set()
        return {left, *(cost for _, cost, _ in outcomes[item] if cutoffs and cost <= left)}

    @cache
    def best(seen: frozenset[tuple[int, float]], left: Fraction) -> float:
        values, picked = np.zeros(len(outcomes)), {item for item, _ in seen}
        for item, value in seen:
            values[item] = value
        options = [
            sum(
                p * best(seen | {(item, value * (cost <= most))}, left - min(cost, most))
                for p, cost, value in states
            )
            for item, states in enumerate(outcomes)
            if item not in picked and allowed(picked | {item})
            for most in allowances(item, left)
        ]
        return max([float(f(values)), *options])

    return best(frozenset(), Fraction(str(budget)))


def brute_force_at_risk_price(
    items: pd.DataFrame,
    f: Utility,
    budget: float,
    allowed: Callable[[set[int]], bool],
    price: float,
) -> float:
    """The most that any policy gains less ``price`` for passing the budget, which ends its run."""
    outcomes = [list(rows.itertuples()) for _, rows in items.groupby("item")]

    @cache
    def best(seen: frozenset[tuple[int, float]], left: Fraction) -> float:
        values, picked = np.zeros(len(outcomes)), {item for item, _ in seen}
        values[[item for item, _ in seen]] = [value for _, value in seen]
        if left < 0:
            return float(f(values)) - price
        options = [
            sum(
                row.probability * best(seen | {(item, row.value)}, left - Fraction(str(row.cost)))
                for row in rows
            )
            for item, rows in enumerate(outcomes)
            if item not in picked and allowed(picked | {item})
        ]
        return max([float(f(values)), *options])

    return best(frozenset(), Fraction(str(budget)))


def every_ending(run: Any, items: pd.DataFrame) -> list[tuple[float, list[Any]]]:
    """Each way that a run can go: its chance, and the rows of the items table that were seen.

    A stopped item's row has the cost that was paid, and no value.
    """
    rows: dict[Hashable, list[Any]] = {}
    for row in items[items["probability"] > 0].itertuples():
        rows.setdefault(row.item, []).append(row)
    endings: list[tuple[float, list[Any]]] = []
    stack: list[tuple[Any, float, list[Any]]] = [(run, 1.0, [])]
    while stack:
        run, chance, seen = stack.pop()
        if (item := run.next()) is None:
            endings.append((chance, seen))
        for row in rows.get(item, []):
            branch = run.copy()
            if run.problem.overrun == "stop" and row.cost > run.allowance:
                branch.stop(item)
                row = row._replace(cost=run.allowance, value=0.0)
            else:
                branch.observe(item, row.state)
            stack.append((branch, chance * row.probability, [*seen, row]))
    return endings


def true_value(run: Any, items: pd.DataFrame, f: Utility) -> float:
    """The expected utility of a run, over all its endings."""
    total, n = 0.0, items["item"].nunique()
    for chance, seen in every_ending(run, items):
        values = np.zeros(n)
        values[[row.item for row in seen]] = [row.value for row in seen]
        total += chance * float(f(values))
    return total


def priced_greedy(case: Any, outer_share: float, episodes: int, seed: int) -> float:
    """The mean utility of greedy by gain over the shares of the budget and picks that are left."""
    uniform = np.random.default_rng(seed).random((episodes, len(case.cost), 1))
    state = (uniform > case.probability.cumsum(1)[:, :-1]).sum(2)
    matrix = np.eye(len(case.cost)) if case.kind == "linear" else case.matrix
    merge, worth = {
        "coverage": (lambda level, more: level + more - level * more, np.asarray),
        "facility_location": (np.maximum, np.asarray),
        "concave": (np.add, np.sqrt),
        "linear": (np.add, np.asarray),
    }[case.kind]
    item, topic = np.nonzero(matrix)
    owner = np.eye(len(matrix))[item]
    level, left = np.zeros((episodes, matrix.shape[1])), np.full(episodes, float(case.budget))
    unpicked, rows = np.ones(state.shape, dtype=bool), np.arange(episodes)
    for slots in range(case.at_most, 0, -1):
        now = level[:, topic]
        states = zip(case.probability[item].T, case.value[item].T, strict=True)
        gain = (
            sum(p * worth(merge(now, v * matrix[item, topic])) for p, v in states) - worth(now)
        ) @ owner
        price = (1 - outer_share) * (case.probability * case.cost).sum(1) / left.clip(1e-9)[:, None]
        fits = unpicked & (case.cost[:, -1] <= left[:, None])
        pick = np.where(fits, gain / (price + outer_share / slots), -1).argmax(1)
        going, seen = fits.any(1), state[rows, pick]
        level = merge(level, (going * case.value[pick, seen])[:, None] * matrix[pick])
        left -= going * case.cost[pick, seen]
        unpicked[rows, pick] = False
    return float(worth(level).sum(1).mean())


def best_risky_greedy(items: pd.DataFrame, budget: float, chance: float, episodes: int) -> float:
    """The best mean value of greedy, by gain or by ratio, over the thresholds on one pick's risk
    that keep the whole run within the overrun chance. Items have equally many, equally likely rows.
    """
    count = items["item"].nunique()
    cost, value = (items[name].to_numpy().reshape(count, -1) for name in ("cost", "value"))
    drawn = np.random.default_rng(0).integers(cost.shape[1], size=(episodes, count))
    best, rows = 0.0, np.arange(episodes)
    for score in (value.mean(1), value.mean(1) / cost.mean(1)):
        for dear_rows in range(cost.shape[1]):  # that may pass what is left
            needed = np.sort(cost, axis=1)[:, -1 - dear_rows]
            left, total = np.full(episodes, float(budget)), np.zeros(episodes)
            for item in np.argsort(-score):  # what is left only falls, so a skip is final
                starts = left >= needed[item]
                left -= starts * cost[item, drawn[rows, item]]
                total += starts * value[item].mean()
            if (left < -1e-9).mean() > chance:
                break
            best = max(best, float(total.mean()))
    return best


class Cascade:
    """Forward simulation, one node at a time."""

    def __init__(self, edges: pd.DataFrame, threshold: bool = False) -> None:
        self._threshold = threshold
        self._out: dict[Hashable, list[tuple[Hashable, float]]] = {}
        for edge in edges.itertuples():
            self._out.setdefault(edge.source, []).append((edge.target, edge.probability))

    def size(self, seeds: Sequence[Hashable], rng: np.random.Generator) -> int:
        active, queue = set(seeds), list(seeds)
        resistance: dict[Hashable, float] = {}
        while queue:
            arcs = self._out.get(queue.pop(), [])
            for (target, weight), coin in zip(arcs, rng.random(len(arcs)).tolist(), strict=True):
                before = resistance.get(target, coin) if self._threshold else coin
                resistance[target] = before - weight
                if before < weight and target not in active:
                    active.add(target)
                    queue.append(target)
        return len(active)
