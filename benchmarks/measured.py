"""Plans on measured costs, beside simple rivals. Held-out cases are replayed through live runs."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import permutations, product

import numpy as np
import pandas as pd

import probeplan as pp
from benchmarks import data

FOLDS = 10
PRICES = (0.10, 0.25, 0.50, 1.0)
SCENARIOS = (
    *("SAT11-HAND", "SAT11-INDU", "SAT11-RAND", "SAT12-HAND", "SAT12-INDU"),
    *("QBF-2011", "MAXSAT12-PMS", "CSP-2010", "ASP-POTASSCO", "CPMP-2015"),
)
TINY_CASES = 60

Slices = Sequence[tuple[int, float]]  # a rival: the column of each item in turn, and its cut-off
Rival = Callable[[np.ndarray, np.ndarray, float], Slices]  # from costs, values and the budget


def best_single(cost: np.ndarray, value: np.ndarray, budget: float) -> Slices:
    return [(int((value * (cost <= budget)).mean(axis=0).argmax()), budget)]


def by_value_per_cost(cost: np.ndarray, value: np.ndarray, budget: float) -> Slices:
    return [(item, budget) for item in np.argsort(-value.mean(axis=0) / cost.mean(axis=0))]


def greedy_slices(cost: np.ndarray, value: np.ndarray, budget: float) -> Slices:
    """Add or lengthen the slice that newly solves the most per second; stretch at the end."""
    slices: dict[int, float] = {}
    needed = np.where(value > 0, cost, np.inf)
    while len(needed):
        times = np.sort(needed, axis=0)
        more = times - [slices.get(item, 0) for item in range(times.shape[1])]
        rate = np.arange(1, len(times) + 1)[:, None] / np.maximum(more, 1e-9)
        rate[more > budget - sum(slices.values())] = 0
        rank, item = np.unravel_index(rate.argmax(), rate.shape)
        if not rate[rank, item]:
            break
        slices[int(item)] = times[rank, item]
        needed = needed[needed[:, item] > times[rank, item]]
    stretch = budget / max(sum(slices.values()), 1e-9)
    return [(item, seconds * stretch) for item, seconds in slices.items()]


def best_values(slices: Slices, cost: np.ndarray, value: np.ndarray, budget: float) -> np.ndarray:
    """By case: the best value that a rival reaches."""
    left, best = np.full(len(cost), float(budget)), np.zeros(len(cost))
    for item, cutoff in slices:
        allowance = np.minimum(cutoff, left)
        best = np.maximum(best, value[:, item] * (cost[:, item] <= allowance))
        left -= np.minimum(cost[:, item], allowance)
    return best


def replayed(run: pp.Run, cost: pd.Series, value: pd.Series) -> float:
    """The best value that a live run reaches on a case."""
    best = 0.0
    while (item := run.next()) is not None:
        if cost[item] <= run.allowance:
            run.observe(item, cost=cost[item], value=value[item])
            best = max(best, value[item])
        else:
            run.stop(item)
    return best


def held_out(
    history: pd.DataFrame,
    budget: float,
    cutoffs: bool,
    rivals: dict[str, Rival],
    folds: Sequence[int],
    features: pd.DataFrame | None = None,
) -> pd.Series:
    """Means over the cases of these values of the history's ``fold``, each planned without it.

    ``features`` is indexed by case.
    """
    cost, value = (history.pivot(index="case", columns="item", values=n) for n in ("cost", "value"))
    fold_of_case = history.groupby("case")["fold"].first()
    parts, seconds = [], []
    for fold in folds:
        start = time.process_time()
        past = history.loc[history["fold"] != fold, ["case", "item", "cost", "value"]]
        new = fold_of_case == fold
        described = None if features is None else features.loc[cost.index[~new]]
        problem = pp.history_problem(past, pp.Best(), budget, cutoffs=cutoffs, features=described)
        plan = pp.solve(problem)
        seconds.append(time.process_time() - start)

        start, cases = time.process_time(), cost.index[new]
        runs = [plan.start(features=None if features is None else features.loc[c]) for c in cases]
        starting = (time.process_time() - start) / len(runs)
        known, unknown = ((cost[c].to_numpy(), value[c].to_numpy(), budget) for c in (~new, new))
        scores = {
            "plan": [
                replayed(r, cost.loc[c], value.loc[c]) for r, c in zip(runs, cases, strict=True)
            ],
            "predicted": plan.value,
            **({} if features is None else {"seconds to start a case": starting}),
            **{name: best_values(rival(*known), *unknown) for name, rival in rivals.items()},
            "hindsight": (value[new] * (cost[new] <= budget)).max(axis=1).to_numpy(),
        }
        parts.append(pd.DataFrame(scores))
    return pd.Series({**pd.concat(parts).mean(), "slowest": max(seconds)})


def _words(figures: pd.Series) -> str:
    values = ", ".join(f"{name} {value:.4f}" for name, value in figures.drop("slowest").items())
    return f"{values}; slowest plan {figures['slowest']:.1f} CPU s"


def _overall(rows: list[pd.Series]) -> str:
    table = pd.DataFrame(rows)
    error = (table["predicted"] - table["plan"]).abs().mean()
    means = table.mean().to_dict() | {"slowest": table["slowest"].max()}
    return f"mean: {_words(pd.Series(means))}; predictions are off by {error:.4f} on average"


def swebench(tiny: bool) -> Iterator[str]:
    """share of held-out tasks resolved by a cascade of language models; 10 folds"""
    names = {"model": "item", "instance": "case", "dollars": "cost", "resolved": "value"}
    history = pd.read_csv(data.path("swebench/runs.csv.gz")).rename(columns=names)
    case = pd.factorize(history["case"], sort=True)[0]
    history["fold"] = (np.random.default_rng(0).permutation(case.max() + 1) % FOLDS)[case]
    history = history[case < TINY_CASES] if tiny else history
    rivals = {"by success per dollar": by_value_per_cost, "best single": best_single}
    for cutoffs in (False,) if tiny else (False, True):
        rows = []
        for price in PRICES[: 1 if tiny else None]:
            rows.append(held_out(history, price, cutoffs, rivals, range(1 if tiny else FOLDS)))
            yield f"cutoffs={cutoffs}, ${price:.2f}: {_words(rows[-1])}"
        yield f"cutoffs={cutoffs}, {_overall(rows)}"


def _on_aslib(
    tiny: bool,
    features_of: Callable[[str, pd.Index], pd.DataFrame | None],
    rivals: dict[str, Rival],
) -> Iterator[str]:
    names = {"solver": "item", "instance": "case", "seconds": "cost", "solved": "value"}
    rows = []
    for scenario in SCENARIOS[-1 if tiny else 0 :]:
        history = pd.read_csv(data.path(f"aslib/{scenario}.csv.gz")).rename(columns=names)
        history = history[history["case"] < TINY_CASES] if tiny else history
        folds = np.unique(history["fold"])[: 1 if tiny else None]
        features = features_of(scenario, pd.Index(history["case"].unique(), name="case"))
        rows.append(held_out(history, history["cost"].max(), True, rivals, folds, features))
        yield f"{scenario}: {_words(rows[-1])}"
    yield _overall(rows)


def aslib(tiny: bool) -> Iterator[str]:
    """share of held-out instances solved by a schedule of solvers; the official folds"""
    rivals = {"greedy schedule": greedy_slices, "best single": best_single}
    return _on_aslib(tiny, lambda scenario, cases: None, rivals)


def aslib_features(tiny: bool) -> Iterator[str]:
    """the same with the instances' features, whose time is charged"""

    def published(scenario: str, cases: pd.Index) -> pd.DataFrame:
        table = pd.read_csv(data.path(f"aslib/{scenario}.features.csv.gz"), index_col="instance")
        return table.rename(columns={"feature_seconds": "cost"}).reindex(cases)

    return _on_aslib(tiny, published, {})


def aslib_noise(tiny: bool) -> Iterator[str]:
    """the same with 20 generated features that are pure noise, and cost nothing"""

    def noise(scenario: str, cases: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(np.random.default_rng(0).normal(size=(len(cases), 20)), cases)

    return _on_aslib(tiny, noise, {})


def history_of(cost: np.ndarray, value: np.ndarray) -> pd.DataFrame:
    """The history of two arrays of cases by items."""
    case, item = np.divmod(np.arange(cost.size), cost.shape[1])
    return pd.DataFrame({"case": case, "item": item, "cost": cost.ravel(), "value": value.ravel()})


def continuous_history(items: int, cases: int, seed: int) -> pd.DataFrame:
    """Generated scores from 0 to 1. Each item suits some cases; big cases cost every item more."""
    rng = np.random.default_rng(seed)
    size, traits = rng.normal(0, 1, items), 6
    fit = rng.normal(0, 1, (cases, traits)) @ rng.normal(0, 0.4, (traits, items))
    skill = rng.normal(0, 1, (cases, 1)) + 0.4 * size + fit + rng.normal(0, 0.3, (cases, items))
    cost = rng.lognormal(size + rng.normal(0, 0.6, (cases, 1)), 0.6)
    return history_of(cost, 1 / (1 + np.exp(1 - skill)))


def continuous(tiny: bool) -> Iterator[str]:
    """generated: the best score of 200 items, planned on 400 cases and replayed on 1,000 others"""
    items, past, new = (10, 30, 10) if tiny else (200, 400, 1000)
    rivals = {"by value per cost": by_value_per_cost, "best single": best_single}
    for cutoffs in (False,) if tiny else (False, True):
        rows = []
        for seed, budget in enumerate((2, 6, 20)[: 1 if tiny else None]):
            history = continuous_history(items, past + new, seed)
            history["fold"] = (history["case"] >= past).astype(int)
            rows.append(held_out(history, budget, cutoffs, rivals, [1]))
            yield f"cutoffs={cutoffs}, budget {budget}: {_words(rows[-1])}"
        yield f"cutoffs={cutoffs}, {_overall(rows)}"


def _right_answers_of_a_list(history: pd.DataFrame, budget: float, runs: int) -> float:
    """Ask the workers in order of right answers per second, until the time is gone."""
    rng, workers = np.random.default_rng(0), [jobs for _, jobs in history.groupby("item")]
    workers.sort(key=lambda jobs: -jobs["value"].mean() / jobs["cost"].mean())
    draw = partial(pd.DataFrame.sample, n=runs, replace=True, random_state=rng)
    drawn = np.array([draw(jobs[["cost", "value"]]).to_numpy() for jobs in workers])
    in_time = drawn[..., 0].cumsum(axis=0) <= budget
    return float((drawn[..., 1] * in_time).sum(axis=0).mean())


def crowd_seconds(tiny: bool) -> Iterator[str]:
    """right answers within a time limit, one per weather worker, on their measured times"""
    answers = pd.read_csv(data.path("crowd/weather_sentiment.csv"))
    answers = answers[answers.groupby("worker")["task"].transform("size") >= 20]
    right = (answers["label"] == answers["gold"]).astype(float)
    history = pd.DataFrame({"item": answers["worker"], "cost": answers["seconds"], "value": right})
    for budget in (10,) if tiny else (60, 120, 300):
        rival = _right_answers_of_a_list(history, budget, 100 if tiny else 20_000)
        for cutoffs in (False,) if tiny else (False, True):
            start = time.process_time()
            plan = pp.solve(pp.history_problem(history, pp.Linear(), budget, cutoffs=cutoffs))
            yield (
                f"{budget} s, cutoffs={cutoffs}: plan {plan.value:.2f} ± {plan.stderr:.2f}, "
                f"{plan.share_of_bound:.3f} of its bound; a list by right answers per second "
                f"{rival:.2f}; {time.process_time() - start:.1f} CPU s"
            )


def share_of_the_best_schedule(seed: int) -> float:
    """On a generated history of four items, whose schedules can all be tried."""
    rng, budget, cutoffs = np.random.default_rng(seed), 6, (1, 2, 4, 6)
    cost = rng.choice([1, 2, 4, 12], (200, 4), p=rng.dirichlet(np.ones(4) * 4))
    value = rng.random((200, 4)).round(1) * rng.uniform(0.5, 1, 4).round(1)
    best = max(
        best_values(list(zip(order, (*cuts, budget), strict=True)), cost, value, budget).mean()
        for order in permutations(range(4))
        for cuts in product(cutoffs, repeat=3)
    )
    runs = history_of(cost, value)
    plan = pp.solve(pp.history_problem(runs, pp.Best(), budget, cutoffs=True), "schedule")
    return float(plan.schedule()["utility"].iloc[-1] / best)


def best_schedule(tiny: bool) -> Iterator[str]:
    """generated: the schedule that the search finds, as a share of the best on the same cases"""
    shares = [share_of_the_best_schedule(seed) for seed in range(1 if tiny else 40)]
    yield f"{len(shares)} histories: mean {np.mean(shares):.3f}, lowest {min(shares):.3f}"


JOBS = (swebench, aslib, aslib_features, aslib_noise, continuous, crowd_seconds, best_schedule)
