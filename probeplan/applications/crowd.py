"""Hiring crowd workers.

Measured: how often each worker's label matched the gold one. Modelled: the pay, and that answers
are independent given a worker's accuracy.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import betabinom

from relax.model import Objective, Problem, checks
from relax.model.constraints.quota import AtMost
from relax.model.errors import InputError, notice
from relax.model.money import as_typed
from relax.model.objectives.concave import Concave
from relax.model.objectives.linear import Linear


def crowd_problem(
    answers: pd.DataFrame,
    budget: float,
    at_most: int | None = None,
    *,
    batch: int = 10,
    base: float = 1.0,
    bonus: float = 0.5,
    kinds: str | None = None,
) -> Problem:
    """Whom to hire for a batch of tasks each, from past ``worker, task, label, gold`` rows.

    A state is the number of right answers in the batch, and pays ``base`` plus ``bonus`` for each.
    The utility is the number of right answers. If ``kinds`` names a column of task kinds, it is
    the sum over kinds of the square root of that number, so hires complement each other.
    """
    marked = mark(answers, kinds)
    batch = checks.whole(batch, "batch", least=1)
    fixed, each = as_typed(checks.amount(base, "base")), as_typed(checks.amount(bonus, "bonus"))
    record = marked.groupby("worker", sort=False)["right"].agg(["sum", "size"])
    pool, strength = _prior(record)
    hits = (record["sum"] + strength * pool).to_numpy()
    misses = (record["size"] - record["sum"] + strength * (1 - pool)).to_numpy()

    right = np.arange(batch + 1)
    items = pd.DataFrame(
        {
            "item": record.index.repeat(batch + 1),
            "state": np.tile(right, len(record)),
            "probability": betabinom.pmf(right, batch, hits[:, None], misses[:, None]).ravel(),
            "cost": np.tile([float(fixed + each * int(count)) for count in right], len(record)),
            "value": np.tile(right, len(record)),
        }
    )
    objective: Objective = Linear()
    if kinds is not None:
        objective = Concave(
            _skills(marked, pd.Series(hits / (hits + misses), record.index), strength)
        )
    return Problem(items, objective, budget, [] if at_most is None else [AtMost(at_most)])


def mark(answers: pd.DataFrame, kinds: str | None) -> pd.DataFrame:
    """The answers that have a gold label, as ``worker, task, kind, right``."""
    own = () if kinds is None else (kinds,)
    checks.table(
        answers, "table of answers", ("worker", "task", "label", "gold", *own), ("worker", "task")
    )
    known = answers[answers["gold"].notna()]
    if known.empty:
        raise InputError("No answer has a gold label, so no worker can be judged. Add some.")
    if len(known) < len(answers):
        notice(f"{len(answers) - len(known):,} answers have no gold label, and were left out.")
    checks.table(known, "table of answers", own, own)
    label, gold = (known[name].astype(object) for name in ("label", "gold"))
    right = (label.astype(str) == gold.astype(str)) | (_number(label) == _number(gold))
    kind = "all" if kinds is None else known[kinds]
    return known[["worker", "task"]].assign(kind=kind, right=right.astype(bool))


def _number(labels: pd.Series) -> Any:
    """A column with gaps turns 1 into 1.0, which is still the same label."""
    return pd.to_numeric(labels, errors="coerce")


def _prior(record: pd.DataFrame) -> tuple[float, float]:
    """The pool's accuracy, and how many answers it counts for beside a worker's own.

    The more the workers differ beyond what chance explains, the less it counts (moment matching).
    """
    pool = (record["sum"].sum() + 1) / (record["size"].sum() + 2)
    scatter = ((record["sum"] - pool * record["size"]) ** 2 / record["size"]).sum()
    excess = scatter / (pool * (1 - pool)) - (len(record) - 1)
    correlation = excess / max((record["size"] - 1).sum(), 1)
    return float(pool), float(1 / np.clip(correlation, 1 / 51, 1 / 3) - 1)


def _skills(marked: pd.DataFrame, accuracy: pd.Series, strength: float) -> pd.DataFrame:
    """Workers by kinds: the share of a worker's right answers that falls on each kind."""
    cells = marked.groupby(["worker", "kind"], sort=False)["right"]
    right, seen = (
        cells.agg(rule).unstack(fill_value=0).loc[accuracy.index] for rule in ("sum", "size")
    )
    ease = (right.sum() + 1) / (seen.sum() + 2) / ((right.sum().sum() + 1) / (seen.sum().sum() + 2))
    expected = np.outer(accuracy, ease).clip(0.01, 0.99)
    by_kind = (right + strength * expected) / (seen + strength) * seen.sum()
    return by_kind.div(by_kind.sum(axis=1), axis=0)
