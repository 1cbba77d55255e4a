"""Rows that follow from pairs of items which cannot go together.

A row for each such pair lets every item of a triangle be picked half of the time. So the
relaxation also gets the rows of cliques, odd cycles and a matching's odd sets, once it breaks them.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from relax.clock import Clock
from relax.model import Problem
from relax.model.arrays import Bools, Floats, Ints
from relax.model.constraints.graph import Matchings
from relax.model.constraints.matroid import MatroidFamily
from relax.sizing import bounds as sizing

Row = tuple[Ints, int]  # at most so many of these items
_TOLERANCE = 1e-4  # a row that is broken by less is not worth adding


class ConflictFinder:
    """Looks for broken rows. It is false where the problem's constraints can have none."""

    def __init__(self, problem: Problem) -> None:
        self._problem, families = problem, problem.families
        self._matchings = [own.packing.row for own in families if isinstance(own, Matchings)]
        self._tested = [own for own in families if own.packing is None]
        own_tests = any(not isinstance(own, MatroidFamily) for own in self._tested)
        # The rows of one matroid are exact, as are those of two, or a matching's with odd sets.
        self._has_pairs = own_tests or len(families) + len(self._matchings) > 2
        self._verdicts: dict[tuple[int, int], bool] = {}
        self._searches = 0

    def __bool__(self) -> bool:
        searching = self._searches < sizing.CONFLICT_SEARCHES
        return searching and (self._has_pairs or bool(self._matchings))

    def violated(self, xbar: Floats, clock: Clock) -> list[Row]:
        """Some rows that every allowed set meets, and that this point breaks."""
        split = np.flatnonzero((xbar > _TOLERANCE) & (xbar < 1 - _TOLERANCE))
        if len(split) < 3:
            return []
        self._searches += 1
        rows = [row for ends in self._matchings for row in _odd_sets(ends, xbar, split)]
        if not rows and self._has_pairs:
            split = split[np.argsort(-xbar[split], kind="stable")[: sizing.CONFLICT_ITEMS]]
            graph = self._graph(split, clock)
            cliques = _cliques(graph, xbar[split])
            rows = [(self._grown(split[clique], clock), 1) for clique in cliques]
            cycles = [] if rows else _odd_cycles(graph, xbar[split])
            rows += [(np.sort(split[cycle]), len(cycle) // 2) for cycle in cycles]
        return list({items.tobytes(): (items, most) for items, most in rows}.values())

    def _graph(self, items: Ints, clock: Clock) -> Bools:
        """Which pairs of these items conflict. Pairs for which there is no time count as free."""
        graph = np.zeros((len(items), len(items)), dtype=bool)
        for at in range(1, len(items)):
            if not clock.expired:
                graph[at, :at] = self._conflicts_with(int(items[at]), items[:at])
        return graph | graph.T

    def _conflicts_with(self, item: int, others: Ints) -> Bools:
        packing = self._problem.packing
        clash = np.zeros(len(others), dtype=bool)
        for row, amount in zip(packing.row[:, item], packing.amount[:, item], strict=True):
            overfills = packing.amount[:, others] > packing.limit[row] - amount
            clash |= (overfills & (packing.row[:, others] == row)).any(axis=0)
        if self._tested:
            clash[~clash] = [self._fails_a_test(item, other) for other in others[~clash].tolist()]
        return clash

    def _fails_a_test(self, first: int, second: int) -> bool:
        pair = (first, second) if first < second else (second, first)
        if (verdict := self._verdicts.get(pair)) is None:
            if len(self._verdicts) >= sizing.CONFLICT_TESTS:
                return False
            verdict = not all(family.independent(pair) for family in self._tested)
            self._verdicts[pair] = verdict
        return verdict

    def _grown(self, clique: Ints, clock: Clock) -> Ints:
        """The clique, with any other items that conflict with all of it. Without them, the next
        solution would only move to those items.
        """
        members = clique.tolist()
        others = np.setdiff1d(np.flatnonzero(self._problem.pickable), clique)
        at = 0
        while len(others) and not clock.expired:
            if at == len(members):
                members.append(int(others[0]))
                others = others[1:]
            others = others[self._conflicts_with(members[at], others)]
            at += 1
        return np.sort(members)


def _odd_sets(ends: Ints, xbar: Floats, split: Ints) -> list[Row]:
    """Among 2k + 1 nodes, a matching has at most k edges. The sets that are tried are the
    connected parts of the edges that the point splits, with and without the lightest edges.
    """
    nodes, rows = int(ends.max()) + 1, []
    for least in (0, 0.2, 0.4):
        edges = split[xbar[split] > least]
        links = sp.coo_array((np.ones(len(edges)), tuple(ends[:, edges])), (nodes, nodes))
        count, part = connected_components(links, directed=False)
        size, inside = np.bincount(part), np.flatnonzero(part[ends[0]] == part[ends[1]])
        home = part[ends[0, inside]]
        crowded = np.bincount(home, xbar[inside], count) > size // 2 + _TOLERANCE
        rows += [(inside[home == own], int(size[own]) // 2) for own in np.flatnonzero(crowded)]
    return rows


def _cliques(graph: Bools, xbar: Floats) -> list[Ints]:
    """Cliques with more than one pick, each grown greedily from one item."""
    found, covered = [], np.zeros(len(xbar), dtype=bool)
    for first in range(len(xbar)):
        if covered[first]:
            continue
        clique, others = [first], np.flatnonzero(graph[first])
        while len(others):
            # The item that leaves the most weight to go on with.
            best = others[(xbar[others] + graph[np.ix_(others, others)] @ xbar[others]).argmax()]
            clique.append(int(best))
            others = others[graph[best, others]]
        if xbar[clique].sum() > 1 + _TOLERANCE:
            found.append(np.array(clique))
            covered[clique] = True
    return found


def _odd_cycles(graph: Bools, xbar: Floats) -> list[Ints]:
    """Cycles of 2k + 1 items with more than k picks.

    With the length 1 - x_i - x_j for each edge, those are the odd cycles shorter than 1. In a graph
    with two copies of each item, where each edge changes copy, they lead from an item to its twin.
    """
    size, (first, second) = len(xbar), np.nonzero(graph)
    length = np.maximum(1 - xbar[first] - xbar[second], 0) + 1e-9  # a length of 0 is no edge
    twins = sp.csr_array((length, (first, second + size)), (2 * size, 2 * size))
    distance, before = dijkstra(twins, False, np.arange(size), return_predecessors=True, limit=1)
    cycles = []
    for item in np.flatnonzero(np.diagonal(distance, size) < 1 - 2 * _TOLERANCE).tolist():
        node, cycle = item + size, []
        while node != item:
            cycle.append(node % size)
            node = before[item, node]
        if len(set(cycle)) == len(cycle):  # otherwise it holds a shorter cycle, found by itself
            cycles.append(np.array(cycle))
    return cycles
