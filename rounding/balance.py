"""Measure a scheme's balance."""

import numpy as np
import pandas as pd

from relax import seeds
from relax.fractional import Fractional
from relax.model import checks
from rounding.scheme import Scheme, require_scheme


def measure_balance(
    scheme: Scheme, y: Fractional, draws: int = 2000, seed: int = 0
) -> pd.DataFrame:
    r"""Estimate $\Pr[i \in \chi(R) \mid i \in R]$ for each item that $y$ uses.

    Each item is forced into samples of its own, so rare items are measured as well.

    Args:
        scheme: The scheme to measure.
        y: The fractional solution from which $R$ is sampled.
        draws: The number of samples for each item.
        seed: For the samples and the scheme.

    Returns:
        A row per item: its `xbar`, the share `kept`, that share's `stderr`, and the `gamma` that
        the scheme states.

    Raises:
        InputError: If `scheme` is not a scheme, or `draws` is not a whole number from 1.

    Examples:
        >>> import pandas as pd, probeplan as pp, relax, rounding
        >>> items = pd.DataFrame({"item": ["a", "b"], "cost": 1, "value": 1})
        >>> problem = pp.Problem(items, pp.Linear(), 2, [pp.AtMost(2)])
        >>> y = relax.continuous_greedy(relax.Polytope(problem), stopping_time=0.25, steps=2)
        >>> rounding.measure_balance(rounding.outer_scheme(problem), y, 100)["kept"].tolist()
        [1.0, 1.0]
    """
    draws, rng = checks.whole(draws, "draws", least=1), seeds.generator(seed, "balance")
    resolve = require_scheme(scheme).resolver(y.ybar, y.stopping_time, rng)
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
