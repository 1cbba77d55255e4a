"""Generated stand-ins for the public data sets, with the same file and column names."""

import numpy as np
import pandas as pd

_GENRES = ("Action", "Comedy", "Crime", "Documentary", "Drama", "Horror", "Romance", "Sci-Fi")


def crowd(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """40 workers, each better at some of three classes, label parts of 200 tasks."""
    gold = rng.integers(3, size=200)
    skill = (rng.beta(6, 2.5, (40, 1)) + rng.normal(0, 0.15, (40, 3))).clip(0.2, 0.98)
    worker, task = np.nonzero(rng.random((40, 200)) < rng.uniform(0.05, 0.6, (40, 1)))
    right = rng.random(len(task)) < skill[worker, gold[task]]
    label = np.where(right, gold[task], (gold[task] + rng.integers(1, 3, len(task))) % 3)
    workers = [f"w{number + 1:02}" for number in worker]
    return {
        "answers": pd.DataFrame(
            {"worker": workers, "task": task, "label": label, "gold": gold[task]}
        )
    }


def coupons(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """600 users in 10 groups. Each links to two earlier ones, by popularity and mostly at home."""
    group, links, edges = rng.integers(10, size=600), np.ones(600), []
    for user in range(2, 600):
        pull = links[:user] * np.where(group[:user] == group[user], 12, 1)
        for friend in rng.choice(user, 2, replace=False, p=pull / pull.sum()):
            edges.append((friend, user))
            links[[friend, user]] += 1
    return {
        "edges": pd.DataFrame(edges, columns=["node_1", "node_2"]),
        "target": pd.DataFrame({"id": range(600), "target": group}),
    }


def recommendation(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """80 users with tastes of their own rate parts of 300 films."""
    member = rng.random((300, len(_GENRES))) < 0.15
    member[np.arange(300), rng.integers(len(_GENRES), size=300)] = True
    liking = rng.normal(0, 0.7, (80, len(_GENRES))) @ member.T / member.sum(axis=1)
    liking += rng.normal(3.4, 0.5, 300)
    user, film = np.nonzero(rng.random(liking.shape) < 0.06 * liking)
    stars = (np.round(2 * rng.normal(liking[user, film], 0.6)) / 2).clip(0.5, 5)
    films = np.arange(1, 301)
    genres = ["|".join(np.array(_GENRES)[row]) for row in member]
    return {
        "ratings": pd.DataFrame({"userId": user + 1, "movieId": film + 1, "rating": stars}),
        "movies": pd.DataFrame(
            {"movieId": films, "title": [f"Film {n}" for n in films], "genres": genres}
        ),
        "runtimes": pd.DataFrame({"movieId": films, "minutes": rng.integers(70, 170, 300)}),
    }


def cascade(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """8 models try 300 tasks. Stronger models cost more, and so do harder tasks."""
    strength = np.linspace(-0.5, 1.5, 8) + rng.normal(0, 0.3, 8)
    usual_price = np.geomspace(0.01, 0.5, 8)
    difficulty = rng.normal(0, 1.5, (300, 1))
    solved = strength - difficulty + rng.logistic(0, 0.6, (300, 8)) > 0
    price = usual_price * rng.lognormal(0.25 * difficulty, 0.6, (300, 8))
    task, model = np.divmod(np.arange(solved.size), 8)
    runs = {
        "model": [f"model-{'ABCDEFGH'[number]}" for number in model],
        "instance": task + 1,
        "dollars": price.ravel().round(4),
        "resolved": solved.ravel().astype(int),
    }
    return {"runs": pd.DataFrame(runs)}


def portfolio(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """8 solvers try 400 instances of 5 families, each quick on some. Runs time out at 5,000 s."""
    timeout = 5000
    family, hardness = rng.integers(5, size=400), rng.normal(7, 2, (400, 1))
    log_seconds = hardness + rng.normal(0, 2, (5, 8))[family] + rng.normal(0, 1, (400, 8))
    seconds = np.exp(log_seconds).ravel().round(2)
    instance, solver = np.divmod(np.arange(seconds.size), 8)
    runs = {
        "instance": instance + 1,
        "solver": [f"solver-{'ABCDEFGH'[number]}" for number in solver],
        "seconds": np.minimum(seconds, timeout),
        "solved": (seconds < timeout).astype(int),
    }
    return {"runs": pd.DataFrame(runs)}
