"""problem.toml: a problem that names its tables."""

import inspect
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from probeplan.applications import history
from probeplan.applications.coupons import coupon_problem, with_probabilities
from probeplan.applications.crowd import crowd_problem
from probeplan.applications.history import items_from_history
from probeplan.applications.recommendation import recommendation_problem
from probeplan.files.kinds import CONSTRAINTS, OBJECTIVES
from probeplan.files.tables import normal, read_matrix, read_table
from probeplan.files.text import decode, read_bytes
from relax.model import Constraint, Items, Objective, Problem
from relax.model.constraints.quota import AtMost
from relax.model.errors import InputError, listing, suggest

VERSION = 1
_APPLICATIONS: dict[str, Callable[..., Problem]] = {
    "crowd": crowd_problem,
    "coupons": coupon_problem,
    "recommendation": recommendation_problem,
}
_SOURCES = ("items", "history", "measured", *_APPLICATIONS)
_KEYS = (
    "version",
    "budget",
    "at_most",
    "overrun",
    "cutoffs",
    "objective",
    "constraints",
    *_SOURCES,
)
_FILE_KEYS = ("file", "columns", "sheet", "decimal", "encoding")
_TABLES = (
    "answers",
    "edges",
    "users",
    "ratings",
    "genres",
    "durations",
)  # arguments that are files
_COLUMNS = (
    "groups",
    "sizes",
    "sources",
    "targets",
    "slots",
    "kinds",
)  # arguments that name a column


def read_problem(
    path: str | PathLike[str],
    *,
    budget: float | None = None,
    at_most: int | None = None,
    overrun: str | float | None = None,
    cutoffs: bool | None = None,
) -> Problem:
    """Read a problem.toml. ``budget`` and ``at_most`` replace the file's own."""
    file = Path(path)
    try:
        settings = tomllib.loads(decode(read_bytes(file), file))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}. Correct that line.") from None
    given = {"budget": budget, "at_most": at_most, "overrun": overrun, "cutoffs": cutoffs}
    return build_problem(
        settings | {k: v for k, v in given.items() if v is not None}, file, file.parent
    )


def build_problem(settings: Mapping[str, Any], source: Path, folder: Path) -> Problem:
    """The problem that these settings describe. Errors name ``source``, or the table at fault."""
    builder = _Builder(folder)
    try:
        return builder.problem(settings)
    except InputError as error:
        located = any(str(error).startswith(str(path)) for path in builder.paths)
        raise error if located else InputError(f"{source}: {error}") from None


class _Builder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.paths: list[Path] = []
        self._frames: list[tuple[Path, pd.DataFrame, Mapping[str, str]]] = []

    def problem(self, settings: Mapping[str, Any]) -> Problem:
        if settings.get("version", VERSION) != VERSION:
            raise InputError(
                f"its version is {settings['version']!r}, and this release reads version = "
                f"{VERSION}. Upgrade probeplan, or correct it."
            )
        _check_keys(settings, _KEYS, ["budget"], "the top level")
        sources = [name for name in _SOURCES if name in settings]
        if len(sources) != 1:
            raise InputError(
                f"it needs exactly one of {listing(_SOURCES)}, and has {len(sources)}."
            )
        source, stated = sources[0], _as_list(settings.get("constraints", []))
        constraints = [self._constraint(entry) for entry in stated]
        if settings.get("at_most") is not None and source not in _APPLICATIONS:
            constraints.insert(0, AtMost(settings["at_most"]))

        rule = {
            key: settings[key] for key in ("overrun", "cutoffs") if settings.get(key) is not None
        }
        if source in _APPLICATIONS:
            if "objective" in settings:
                raise InputError(f"[{source}] brings its own objective. Drop [objective].")
            limits = {"budget": settings["budget"], "at_most": settings.get("at_most")}
            with self._locating():
                made = self._call(_APPLICATIONS[source], settings[source], f"[{source}]", limits)
            if constraints:
                made = Problem(
                    made.items, made.objective, made.budget, [*made.constraints, *constraints]
                )
            return made.with_overrun(**{"overrun": made.overrun} | rule)

        sizes = [entry["sizes"] for entry in stated if isinstance(entry.get("sizes"), str)]
        with self._locating():
            if source == "measured":
                items = self._table(settings[source], "history", numbers=sizes)
                labels, build = pd.Index(items["item"].unique()), history.history_problem
            else:
                items = Items(self._items(source, settings[source], sizes))
                labels, build = items.index, Problem
            parts = _as_list(settings.get("objective", {"kind": "linear"}))
            objectives = [self._objective(entry, labels) for entry in parts]
            if not objectives:
                raise InputError("the list of objectives is empty. Add one, or drop the key.")
            objective = sum(objectives[1:], objectives[0])
            return build(items, objective, settings["budget"], constraints, **rule)

    def _items(self, source: str, entry: Any, sizes: list[str]) -> pd.DataFrame:
        if source == "items":
            return self._table(entry, "items", numbers=sizes)
        options = dict(entry) if isinstance(entry, dict) else {"file": entry}
        _check_keys(options, (*_FILE_KEYS, "states"), ["file"], "[history]")
        binning = {"states": options.pop("states")} if "states" in options else {}
        return items_from_history(self._table(options, "history", numbers=sizes), **binning)

    def _objective(self, entry: Any, items: pd.Index) -> Objective:
        kind, own = _kind(entry, OBJECTIVES, "objective")
        where, given = f"the {entry['kind']} objective", {}
        factor = own.pop("factor", None)
        parameters = inspect.signature(kind).parameters
        more = [
            "factor",
            *["matrix"] * ("m" in parameters),
            *["directed"] * ("edges" in parameters),
        ]
        _check_keys(
            own,
            [*(name for name in parameters if name != "m"), *more],
            ["matrix"] * ("m" in parameters),
            where,
        )
        if "m" in parameters:
            given["m"] = self._matrix(
                own.pop("matrix"), items, signed=kind is OBJECTIVES["log-det"]
            )
        if "weights" in own:
            given["weights"] = self._weights(own.pop("weights"), given["m"].columns)
        if "edges" in own:
            given["edges"] = with_probabilities(
                self._table(own.pop("edges"), "edges"), own.pop("directed", True)
            )
        objective = self._call(kind, own, where, given)
        return objective if factor is None else factor * objective

    def _weights(self, entry: Any, topics: pd.Index) -> Any:
        """A list, a mapping by topic, or a table. Topics can be headers, whose case is free."""
        if isinstance(entry, str) or (
            isinstance(entry, dict) and isinstance(entry.get("file"), str)
        ):
            table = self._table(entry, "weights")
            if (again := table["topic"].duplicated()).any():
                raise InputError("The topic is repeated. Keep one row.", again.idxmax(), "topic")
            entry = dict(zip(table["topic"], table["weight"], strict=True))
        if not isinstance(entry, dict):
            return entry
        loose = {normal(topic): topic for topic in topics if topic not in entry}
        return {
            key if key in topics else loose.get(normal(key), key): w for key, w in entry.items()
        }

    def _constraint(self, entry: Any) -> Constraint:
        kind, own = _kind(entry, CONSTRAINTS, "constraint")
        if "levels" in own:
            own["levels"] = [self._constraint(level) for level in _as_list(own["levels"])]
        return self._call(kind, own, f"the {entry['kind']} constraint", {})

    def _call(
        self, build: Callable[..., Any], entry: Any, where: str, given: dict[str, Any]
    ) -> Any:
        """A section's keys are the arguments of the function or class behind it."""
        parameters = {
            n: p for n, p in inspect.signature(build).parameters.items() if n not in given
        }
        _check_keys(
            entry, parameters, [n for n, p in parameters.items() if p.default is p.empty], where
        )
        arguments = dict(entry)
        for name, value in entry.items():
            if name in _TABLES:
                arguments[name] = self._table(value, name)
            elif name in _COLUMNS and isinstance(value, str):
                arguments[name] = normal(value)
            elif name == "user":
                arguments[name] = str(value)  # labels from files are text
        return build(**arguments, **given)

    def _file(self, entry: Any) -> tuple[Path, dict[str, Any]]:
        options = dict(entry) if isinstance(entry, dict) else {"file": entry}
        _check_keys(options, _FILE_KEYS, ["file"], "a table's options")
        for name, value in options.items():
            if not isinstance(value, dict if name == "columns" else str):
                wanted = (
                    'a mapping such as { cost = "Price" }'
                    if name == "columns"
                    else "text in quotes"
                )
                raise InputError(f"{name} is {value!r}. Give {wanted}.")
        self.paths.append(self._folder / options.pop("file"))
        return self.paths[-1], options

    def _table(self, entry: Any, kind: str, **more: Any) -> pd.DataFrame:
        path, options = self._file(entry)
        frame = read_table(path, kind, **options, **more)
        self._frames.append((path, frame, options.get("columns", {})))
        return frame

    def _matrix(self, entry: Any, items: pd.Index, signed: bool) -> pd.DataFrame:
        """Long form has no row for an item that covers nothing. That is not taken for a slip,
        unless the file also has labels that are no item's.
        """
        path, options = self._file(entry)
        matrix = read_matrix(path, signed=signed, **options)
        absent = items.difference(matrix.index, sort=False)
        if not len(absent):
            return matrix
        strangers = matrix.index.difference(items, sort=False)
        if len(strangers) or not matrix.attrs.get("long"):
            raise InputError(
                f"{path} has no row for item {listing(absent)}. Add one (zeros, if it covers "
                "nothing), or correct the spelling. "
                f"{suggest(absent[0], strangers) * bool(len(strangers))}"
            )
        return matrix.reindex(items, fill_value=0.0)

    @contextmanager
    def _locating(self) -> Iterator[None]:
        """Put the file, row and column in front of an error about a cell."""
        try:
            yield
        except InputError as error:
            for path, frame, names in reversed(self._frames):
                if error.column in frame.columns and error.row in frame.index:
                    column = names.get(str(error.column), error.column)
                    raise InputError(
                        f"{path}, row {error.row}, column {column!r}: {error}"
                    ) from None
            raise


def _as_list(entry: Any) -> list[Any]:
    return entry if isinstance(entry, list) else [entry]


def _kind(entry: Any, kinds: Mapping[str, type], what: str) -> tuple[type, dict[str, Any]]:
    if not isinstance(entry, dict) or "kind" not in entry:
        raise InputError(
            f'each {what} is a section with a kind, such as kind = "{next(iter(kinds))}".'
        )
    name = normal(str(entry["kind"])).replace("_", "-")
    if name not in kinds:
        raise InputError(f"there is no {what} {entry['kind']!r}. {suggest(name, kinds)}")
    return kinds[name], {key: value for key, value in entry.items() if key != "kind"}


def _check_keys(entry: Any, known: Collection[str], required: Collection[str], where: str) -> None:
    if not isinstance(entry, Mapping):
        raise InputError(f"{where} is {entry!r}. Make it a section with the keys {listing(known)}.")
    for key in entry:
        if key not in known:
            misplaced = (
                "It belongs above the first section." if key in _KEYS else suggest(key, known)
            )
            raise InputError(f"{where} has an unknown key {key!r}. {misplaced}")
    for key in required:
        if key not in entry:
            raise InputError(f"{where} has no {key!r}. Add it.")
