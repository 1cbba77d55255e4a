"""Policies as plain data, for plan files and journals."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from policies.exact import Exact
from policies.fixed_list import FixedList
from policies.greedy import GreedyGain, GreedyRatio
from policies.lookahead import Lookahead
from policies.paper import Paper, PaperFilled
from policies.policy import Policy
from policies.priced import Priced
from relax.fractional import Fractional
from relax.model import Problem


def to_data(policy: Policy) -> dict[str, Any]:
    settings = policy.settings().items()
    plain = {name: to_data(own) if isinstance(own, Policy) else own for name, own in settings}
    return {"kind": type(policy).__name__, **plain}


def from_data(problem: Problem, data: dict[str, Any]) -> Policy:
    own: dict[str, Any] = {
        name: from_data(problem, value) if isinstance(value, dict) else value
        for name, value in data.items()
        if name != "kind"
    }
    for name in {"items", "order", "item", "start"} & own.keys():
        own[name] = np.array(own[name], dtype=np.int64)
    for name in {"row_weights", "favour", "mass", "values", "errors"} & own.keys():
        own[name] = np.array(own[name], dtype=float)
    if data["kind"] == "Exact":
        return Exact({np.array(key, "<i8").tobytes(): item for key, item in own["table"]})
    if data["kind"] == "Paper":
        seed, shape = own.pop("seed"), (len(own["values"]) - 1, len(problem))
        own["moves"] = sp.csr_array(tuple(own["moves"]), shape)
        return Paper(Fractional(problem, **own), seed)
    kinds = (FixedList, GreedyGain, GreedyRatio, Lookahead, PaperFilled, Priced)
    return {kind.__name__: kind for kind in kinds}[data["kind"]](**own)
