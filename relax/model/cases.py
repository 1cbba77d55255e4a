"""Past cases on which the items were tried, and in which their outcomes move together."""

import numpy as np
import pandas as pd

from relax.model.arrays import Ints, frozen
from relax.model.errors import InputError
from relax.model.items import Items


def case_states(cases: pd.DataFrame, items: Items) -> Ints:
    """Cases by items: the number of the state that each item was in."""
    if not isinstance(cases, pd.DataFrame) or cases.shape[1] != len(items) or cases.empty:
        raise InputError(
            "cases must have a row per case and a column per item. Use history_problem to make it."
        )
    states = cases.to_numpy(np.int64, copy=True)
    if (states < 1).any() or (states > items.state_count).any():
        raise InputError("cases must hold the numbers of states. Use history_problem to make it.")
    return frozen(states)
