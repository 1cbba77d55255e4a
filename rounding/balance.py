"""Measure a scheme's balance."""

import numpy as np
import pandas as pd

from relax import seeds
from relax.fractional import Fractional
from relax.model import checks
from rounding.scheme import Scheme


def measure_balance(
    scheme: Scheme, y: Fractional, draws: int = 2000, seed: int = 0
) -> pd.DataFrame:
    """For each item that y uses, estimate Pr[kept | sampled], beside the scheme's gamma.

    Each item is forced into ``draws`` samples of its own, so rare items are measured as well.
    """
    draws, rng = checks.whole(draws, "draws", least=1), seeds.generator(seed, "balance")
    resolve = scheme.resolver(y.ybar, y.stopping_time, rng)
    used = np.flatnonzero(y.ybar)
    kept = np.zeros(len(used))
    for place in range(len(used)):
        samples = rng.random((draws, len(used))) < y.ybar[used]
        samples[:, place] = True
        kept[place] = np.mean([resolve(used[row], rng)[row[:place].sum()] for row in samples])
    columns = {
        "xbar": y.ybar[used],
        "kept": kept,
        "stderr": np.sqrt(kept * (1 - kept) / draws),
        "gamma": scheme.gamma(y.stopping_time),
    }
    return pd.DataFrame(columns, index=y.problem.items.index[used])
