"""Recommending what to watch or read next, within a budget of time.

Measured: the ratings, genres and durations. Modelled: how a predicted rating turns into skipping,
sampling or finishing, and how much of a taste one title satisfies.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy.special import ndtr

from relax.model import Problem, checks
from relax.model.constraints.quota import AtMost
from relax.model.errors import InputError, suggest
from relax.model.objectives.coverage import Coverage

_SHRINK = 10  # ratings' worth of "average" behind every mean, so that a few cannot dominate
_SAMPLED_VALUE = 0.15  # of a finished title's


def recommendation_problem(
    ratings: pd.DataFrame,
    genres: pd.DataFrame,
    durations: pd.DataFrame,
    user: Hashable,
    budget: float,
    at_most: int | None = None,
    *,
    skip_minutes: float = 1.0,
    sample_minutes: float = 15.0,
) -> Problem:
    """What to show one user next, among the titles that they have not rated.

    The tables are ``user, item, rating``; ``item, genres`` (as ``"Drama|War"``) with an optional
    ``title``, which then labels the items; and ``item, minutes``. The budget is in minutes. The
    utility is the share of the user's tastes that the titles cover.
    """
    checks.table(ratings, "table of ratings", ("user", "item", "rating"), ("user", "item"))
    titles, member = _catalogue(genres, durations)
    ratings = ratings.assign(
        rating=checks.amounts(ratings["rating"], "rating", lambda at: f"row {ratings.index[at]}")
    )
    own = ratings[(ratings["user"] == user) & ratings["item"].isin(member.index)]
    if own.empty:
        raise InputError(
            f"User {user!r} has rated no title with a genre. "
            f"{suggest(user, ratings['user'].unique().tolist())}"
        )
    titles = titles[~titles.index.isin(ratings.loc[ratings["user"] == user, "item"])]
    if titles.empty:
        raise InputError(f"No title with a genre and a duration is new to user {user!r}. Add some.")

    likes = _chance_of_liking(ratings, own, member).loc[titles.index].to_numpy()
    starts, minutes = 0.3 + 0.6 * likes, titles["minutes"].to_numpy()
    sample = np.minimum(checks.amount(sample_minutes, "sample_minutes"), minutes)
    skip = np.minimum(checks.amount(skip_minutes, "skip_minutes"), sample)
    items = pd.DataFrame(
        {
            "item": titles["label"].to_numpy().repeat(3),
            "state": ["skipped", "sampled", "finished"] * len(titles),
            "probability": np.column_stack(
                [1 - starts, starts * (1 - likes), starts * likes]
            ).ravel(),
            "cost": np.column_stack([skip, sample, minutes]).ravel(),
            "value": [0, _SAMPLED_VALUE, 1] * len(titles),
        }
    )
    # A title spreads itself over its genres, and a short one satisfies less than a feature.
    own_genres = member.loc[titles.index]
    depth = 0.8 * np.minimum(minutes / 90, 1) / np.sqrt(own_genres.sum(axis=1))
    covers = own_genres.mul(depth, axis=0).set_axis(titles["label"])
    tastes = member.loc[own.loc[own["rating"] >= own["rating"].median(), "item"]].sum()
    constraints = [] if at_most is None else [AtMost(at_most)]
    return Problem(items, Coverage(covers, tastes / tastes.sum()), budget, constraints)


def _catalogue(genres: pd.DataFrame, durations: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The titles that have a duration (``minutes, label``), and all titles by their genres."""
    for table, name, column in ((genres, "genres", "genres"), (durations, "durations", "minutes")):
        checks.table(table, f"table of {name}", ("item", column), ("item",))
        if (again := table["item"].duplicated()).any():
            item = table.loc[again, "item"].tolist()[0]
            raise InputError(f"Item {item!r} is twice in the table of {name}. Keep one row.")
    catalogue = genres.set_index("item")
    listed = catalogue["genres"].fillna("").astype(str).str.replace(r"\s*\|\s*", "|", regex=True)
    member = listed.str.get_dummies("|").drop(columns="(no genres listed)", errors="ignore")
    member = member[member.any(axis=1)].astype(float)

    labels = durations["item"].tolist()
    minutes = checks.amounts(durations["minutes"], "minutes", lambda at: f"item {labels[at]!r}")
    titles = pd.DataFrame({"minutes": minutes}, index=labels)
    titles = titles[titles.index.isin(member.index)]
    titles["label"] = titles.index
    if "title" in catalogue:
        name, number = catalogue["title"].loc[titles.index], titles["label"].astype(str)
        titles["label"] = name.where(~name.duplicated(keep=False), name + " #" + number).fillna(
            number
        )
    return titles, member


def _chance_of_liking(ratings: pd.DataFrame, own: pd.DataFrame, member: pd.DataFrame) -> pd.Series:
    """By title: the chance that the user would rate it above their own mean.

    The predicted rating adds how others rate the title to how the user rates its genres.
    """
    above_own_mean = ratings["rating"] - ratings.groupby("user")["rating"].transform("mean")
    by_title = above_own_mean.groupby(ratings["item"])
    quality = (by_title.sum() / (by_title.size() + _SHRINK)).reindex(member.index, fill_value=0)
    seen_quality = quality.loc[own["item"]].to_numpy()
    residual = own["rating"].to_numpy() - seen_quality
    residual -= residual.mean()
    seen = member.loc[own["item"]]
    affinity = residual @ seen / (seen.sum() + _SHRINK)
    lead = quality - seen_quality.mean() + member @ affinity / member.sum(axis=1)
    return ndtr(lead / (above_own_mean.std(ddof=0) or 1))
