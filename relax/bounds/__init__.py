"""Upper bounds on the best adaptive policy. docs/method.md has the proofs.

`upper` puts the steps in order, and each step has a module:

- `quick` needs no solver and almost no time.
- `relaxation` is a polytope that holds the averages of every feasible policy. It is built from
  `starts` (the ways to start an item), `budget_rows`, `outer_limits` and `conflicts`.
- `search` finds an affine bound on the objective (a cut) whose maximum over that polytope is low.
- `events` limits the chance of covering a topic, which the cuts then use. `misses` helps it.
- `pooled` is a dynamic program over the total that the picks have brought.
- `renewable` bounds the same cut by a dynamic program, `by_picks` or `by_budget`.
"""

from relax.bounds.upper import Bound, upper_bound

__all__ = ["Bound", "upper_bound"]
