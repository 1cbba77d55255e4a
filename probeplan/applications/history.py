"""From a table of past outcomes to an items table."""

import numpy as np
import pandas as pd

from relax.model import checks
from relax.model.items import COLUMNS


def items_from_history(history: pd.DataFrame, states: int = 4) -> pd.DataFrame:
    """Bin each item's past rows (``item, cost, value``) into at most ``states`` states.

    The bins go by value and hold about equally many rows. A state has its bin's mean value and
    *largest* cost, so no cost that was ever seen is understated. An item with few distinct
    outcomes keeps them as they are. Other columns are kept where they are constant per item.
    """
    checks.table(history, "history", ("item", "cost", "value"), labels=("item",))
    states = checks.whole(states, "states", least=1)
    item, labels = pd.factorize(history["item"])
    rows = pd.DataFrame({"item": item})
    for name in ("value", "cost"):
        rows[name] = checks.amounts(
            history[name], name, lambda at: f"item {labels.tolist()[item[at]]!r}"
        )

    outcomes = rows.groupby(["item", "value", "cost"]).size().rename("seen").reset_index()
    by_item = outcomes.groupby("item")["seen"]
    share = outcomes["seen"] / by_item.transform("sum")
    middle = by_item.cumsum() / by_item.transform("sum") - share / 2
    few = by_item.transform("size") <= states
    outcomes["bin"] = np.where(few, by_item.cumcount(), (middle * states).astype(int))
    outcomes["probability"] = share
    outcomes["value"] *= outcomes["seen"] / outcomes.groupby(["item", "bin"])["seen"].transform(
        "sum"
    )

    rules = {"probability": "sum", "cost": "max", "value": "sum"}
    table = outcomes.groupby(["item", "bin"]).agg(rules).reset_index()
    table["state"] = table.groupby("item").cumcount() + 1
    attributes = history.drop(columns=list(COLUMNS), errors="ignore").groupby(item)
    constant = attributes.first().loc[:, attributes.nunique().max() <= 1]
    table = table[list(COLUMNS)].join(constant, on="item")
    return table.assign(item=labels[table["item"]])
