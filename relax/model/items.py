"""The items I, with each state's probability p_i(s), cost c_i(s) and value."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relax.model import checks
from relax.model.arrays import Floats, Ints, frozen
from relax.model.errors import InputError, TooLargeError, listing, notice, suggest

MAX_ITEMS = 1_000_000
MAX_CELLS = 20_000_000  # items times the most states of any item
COLUMNS = ("item", "state", "probability", "cost", "value")


class Items:
    """An items table as arrays: a row per item, in order of appearance, and a column per state.

    As in the paper, state 0 means "not picked" and states 1..B rank from worst to best.
    An item with fewer than B states is padded with states of probability 0.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        checks.table(table, "items table", ("item", "cost", "value"), labels=("item", "state"))
        item, labels = pd.factorize(table["item"])
        self.index = pd.Index(labels.tolist(), name="item", tupleize_cols=False)
        self.labels: tuple[Hashable, ...] = tuple(labels.tolist())
        self.state_count = frozen(np.bincount(item))
        self._refuse_if_too_large()
        self._table = self._completed(table, item)
        self._item_of_row = item

        cost, value = self._table["cost"].to_numpy(), self._table["value"].to_numpy()
        ranked = np.lexsort((cost, value, item))
        first = np.cumsum(self.state_count) - self.state_count
        rank = np.minimum(np.arange(self.state_count.max()), self.state_count[:, None] - 1)
        self._row = ranked[first[:, None] + rank]
        real = np.arange(rank.shape[1]) < self.state_count[:, None]
        self.probability = _with_state_0(self._table["probability"].to_numpy()[self._row] * real)
        self.cost = _with_state_0(cost[self._row])
        self.value = _with_state_0(value[self._row])

        self.top_cost = frozen(np.where(self.probability > 0, self.cost, 0).max(axis=1))
        self.mean_cost = frozen((self.probability * self.cost).sum(axis=1))
        self.mean_value = frozen((self.probability * self.value).sum(axis=1))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the table, with ``state`` and ``probability`` filled in."""
        return self._table.reset_index(drop=True).copy()

    def position(self, item: Hashable) -> int:
        try:
            return self._positions[item]
        except (KeyError, TypeError):
            raise InputError(f"There is no item {item!r}. {suggest(item, self.labels)}") from None

    def states(self, item: int) -> list[Hashable]:
        """The labels of an item's states 1, 2, ..."""
        return [self._state_labels[row] for row in self._row[item, : self.state_count[item]]]

    def state_number(self, item: int, state: Hashable) -> int:
        states = self.states(item)
        if state not in states:
            raise InputError(
                f"Item {self.labels[item]!r} has no state {state!r}. {suggest(state, states)}"
            )
        return states.index(state) + 1

    def draw(self, items: Ints, uniform: Floats) -> Ints:
        """The states that uniform numbers in [0, 1) select for these items."""
        return (uniform[..., None] >= self._cumulative[items]).sum(axis=-1)

    def per_item(self, given: Any, name: str) -> pd.Series:
        """One entry per item, from a column name, a Series or dict by label, or an array."""
        if isinstance(given, str):
            column = self._attribute(given)
        elif isinstance(given, pd.Series | Mapping):
            by_label = dict(given.items())
            if len(by_label) < len(given):
                raise InputError(f"The {name} name an item twice. Keep one entry per item.")
            if absent := [label for label in self.labels if label not in by_label]:
                raise InputError(f"The {name} have no entry for {listing(absent)}. Add them.")
            column = pd.Series([by_label[label] for label in self.labels])
        elif hasattr(given, "__len__") and len(given) == len(self):
            column = pd.Series(list(given))
        else:
            raise InputError(
                f"The {name} must be a column name, a Series by item, or an array with one entry "
                f"for each of the {len(self)} items."
            )
        if (gaps := column.isna().to_numpy()).any():
            label = self.labels[gaps.argmax()]
            raise InputError(f"The {name} have no entry for item {label!r}. Fill it in.")
        return column

    def describe(self, item: int) -> str:
        return f"item {self.labels[item]!r}"

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.labels)}

    @cached_property
    def _state_labels(self) -> list[Hashable]:
        return self._table["state"].tolist()

    @cached_property
    def _cumulative(self) -> Floats:
        # Dividing by the last sum makes it exactly 1, so no draw lands on a padded state.
        cumulative = np.cumsum(self.probability, axis=1)
        return cumulative / cumulative[:, -1:]

    def _refuse_if_too_large(self) -> None:
        most = int(self.state_count.max())
        if len(self) > MAX_ITEMS or len(self) * most > MAX_CELLS:
            raise TooLargeError(
                f"The table has {len(self):,} items with up to {most:,} states. The limits are "
                f"{MAX_ITEMS:,} items, and {MAX_CELLS:,} for items times states. Drop items, or "
                "bin the states with items_from_history."
            )

    def _completed(self, table: pd.DataFrame, item: Ints) -> pd.DataFrame:
        table = table.copy()
        for name in ("cost", "value", "probability"):
            if name in table:
                table[name] = checks.amounts(table[name], name, lambda at: self.describe(item[at]))
        if "state" not in table:
            table["state"] = table.groupby(item).cumcount().to_numpy() + 1
        elif (again := table.duplicated(["item", "state"]).to_numpy()).any():
            at = int(again.argmax())
            raise InputError(
                f"State {table['state'].tolist()[at]!r} of {self.describe(item[at])} is repeated. "
                "Merge the rows, or give each state its own name.",
                table.index[at],
                "state",
            )
        if "probability" in table:
            table["probability"] = self._normalised(table["probability"], item)
        else:
            checks.no_stray_probability(table, "items table")
            table["probability"] = 1 / self.state_count[item]
        return table[[*COLUMNS, *(name for name in table.columns if name not in COLUMNS)]]

    def _normalised(self, column: pd.Series, item: Ints) -> Floats:
        chance = column.to_numpy()
        total = np.bincount(item, chance)
        error = np.abs(total - 1)
        # Rounding to d decimals moves each entry by under half a unit of the last place.
        slack = np.full(len(self), 1e-6)
        for decimals in range(6, 1, -1):
            rounded = np.bincount(item, np.abs(chance - chance.round(decimals))) < 1e-12
            slack[rounded] = np.minimum(0.499 * 10.0**-decimals * self.state_count, 0.035)[rounded]
        if (wrong := error > np.maximum(slack, 1e-6)).any():
            at = int(wrong.argmax())
            percent = " For percentages, add % or divide by 100." if 90 < total[at] < 110 else ""
            raise InputError(
                f"The probabilities of {self.describe(at)} sum to {total[at]:.6g}, not 1. "
                f"Correct them, or add the missing state.{percent}",
                column.index[(item == at).argmax()],
                "probability",
            )
        if (rescaled := np.flatnonzero(error > 1e-6)).size:
            names = listing(self.labels[at] for at in rescaled)
            notice(f"The probabilities of {names} look rounded; they were normalised to sum to 1.")
        return chance / np.where(error > 1e-13, total, 1)[item]

    def _attribute(self, name: str) -> pd.Series:
        if name not in self._table:
            raise InputError(
                f"The items table has no column {name!r}. {suggest(name, self._table.columns)}"
            )
        by_item = self._table[name].groupby(self._item_of_row)
        if (differs := by_item.nunique().to_numpy() > 1).any():
            at = int(differs.argmax())
            raise InputError(
                f"The rows of {self.describe(at)} disagree on {name!r}. Give it one value.",
                self._table.index[(self._item_of_row == at).argmax()],
                name,
            )
        return by_item.first()


def _with_state_0(columns: Floats) -> Floats:
    return frozen(np.column_stack([np.zeros(len(columns)), columns]))
