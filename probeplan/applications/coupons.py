"""Offering coupons in a social network.

Measured: the network, and the groups. Modelled, unless you pass your own figures: who redeems,
and how influence spreads along an edge.
"""

from typing import Any

import numpy as np
import pandas as pd

from relax.model import Constraint, Problem, checks
from relax.model.constraints.nested_quota import NestedQuota
from relax.model.constraints.quota import AtMost, Quota
from relax.model.errors import InputError
from relax.model.objectives.influence import Influence, edge_table


def coupon_problem(
    edges: Any,
    budget: float,
    at_most: int | None = None,
    *,
    users: pd.DataFrame | None = None,
    chance: float | None = None,
    face_value: float | None = None,
    quotas: Any = None,
    directed: bool = True,
    model: str = "independent-cascade",
    seed: int = 0,
) -> Problem:
    """Whom to offer a coupon next. It costs its face value, and starts a cascade, only if redeemed.

    ``edges`` is a table (``source, target``, optionally ``probability``) or a NetworkX graph.
    ``users`` lists who can get an offer (``user``, and any of ``chance, face_value, group``); by
    default every node can. ``chance`` and ``face_value`` stand in for absent columns. ``quotas``
    limits the offers per group: one number, or one for each group.
    """
    arcs = with_probabilities(edge_table(edges), directed or hasattr(edges, "is_directed"))
    if users is None:
        nodes = (
            list(edges)
            if hasattr(edges, "is_directed")
            else pd.concat([arcs["source"], arcs["target"]]).unique()
        )
        users = pd.DataFrame({"user": nodes})
    checks.table(users, "table of users", ("user", *["group"] * (quotas is not None)), ("user",))
    if (again := users["user"].duplicated().to_numpy()).any():
        at = int(again.argmax())
        raise InputError(
            f"User {users['user'].tolist()[at]!r} is listed twice. Keep one row.",
            users.index[at],
            "user",
        )

    redeems = _per_user(users, "chance", chance, most=1)
    price = _per_user(users, "face_value", face_value)
    attributes = users.drop(columns=["chance", "face_value"], errors="ignore").rename(
        columns={"user": "item"}
    )
    items = attributes.iloc[np.arange(len(users)).repeat(2)].assign(
        state=["declined", "redeemed"] * len(users),
        probability=np.column_stack([1 - redeems, redeems]).ravel(),
        cost=np.column_stack([0 * price, price]).ravel(),
        value=[0.0, 1.0] * len(users),
    )
    limits: list[AtMost | Quota] = [] if at_most is None else [AtMost(at_most)]
    limits += [] if quotas is None else [Quota("group", quotas)]
    constraints: list[Constraint] = [NestedQuota(limits)] if len(limits) > 1 else list(limits)
    return Problem(items, Influence(arcs, model, seed=seed), budget, constraints)


def with_probabilities(edges: pd.DataFrame, directed: bool) -> pd.DataFrame:
    """Arcs both ways if undirected; without probabilities, each has 1 / its target's in-degree."""
    checks.table(edges, "edge table", ("source", "target"), ("source", "target"))
    if not isinstance(directed, bool):
        raise InputError(f"directed is {directed!r}. Give true or false.")
    if not directed:
        both = pd.concat([edges, edges.rename(columns={"source": "target", "target": "source"})])
        edges = both.drop_duplicates(["source", "target"])
    if "probability" in edges:
        return edges
    checks.no_stray_probability(edges, "edge table")
    return edges.assign(probability=1 / edges.groupby("target")["source"].transform("size"))


def _per_user(users: pd.DataFrame, name: str, default: float | None, most: float = np.inf) -> Any:
    if (name in users) == (default is not None):
        raise InputError(f"Give {name} once: as a column of the users, or as one number for all.")
    if name in users:
        return checks.amounts(
            users[name], name, lambda at: f"user {users['user'].tolist()[at]!r}", most
        )
    return np.full(len(users), checks.amount(default, name, most))
