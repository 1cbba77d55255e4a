"""Continuous greedy (Lemma 1)."""

import numpy as np
import scipy.sparse as sp

from relax import seeds
from relax.clock import Clock
from relax.extension import Extension, multilinear
from relax.fractional import Fractional
from relax.model import checks
from relax.model.arrays import frozen
from relax.polytope import Polytope


def continuous_greedy(
    polytope: Polytope,
    stopping_time: float = 1.0,
    steps: int = 50,
    *,
    samples: int = 200,
    seed: int = 0,
    clock: Clock | None = None,
) -> Fractional:
    """From y = 0, step towards the vertex of P1 that F's gradient favours, until time l.

    Lemma 1: y lies in l times P1, and F(y) >= (1 - e^-l) OPT, less the error of finite ``steps``
    and, where F has no closed form, of ``samples``. If the clock runs out, l is earlier.
    """
    problem, form = polytope.problem, polytope._form
    delta = checks.amount(stopping_time, "The stopping time", 1) / checks.whole(steps, "steps", 1)

    def extension(step: int) -> Extension:
        ybar = np.minimum(polytope._totals(y), 1)
        return multilinear(problem, ybar, samples, seeds.derive(seed, f"step {step}"))

    y = np.zeros(form.x.size)
    at_y = extension(0)
    values, moves = [(at_y.value, at_y.value_stderr)], []
    ceiling = None
    for step in (clock or Clock()).track(range(1, int(steps) + 1), "continuous greedy"):
        vertex = polytope._vertex(at_y.gradient)
        if not at_y.gradient_stderr.any() and not polytope._extra:
            here = at_y.value + float(at_y.gradient @ polytope._totals(vertex))
            ceiling = here if ceiling is None else min(ceiling, here)
        y += delta * vertex
        at_y = extension(step)
        values.append((at_y.value, at_y.value_stderr))
        moves.append(sp.csr_array(delta * polytope._totals(vertex)[None]))

    used = np.flatnonzero(y > 1e-12)
    reached = float(stopping_time) if len(moves) == steps else delta * len(moves)
    item, start, mass = (frozen(column[used]) for column in (form.item, form.start, y))
    value, error = frozen(np.array(values)).T
    steps_by_items = sp.vstack(moves, "csr")
    return Fractional(problem, reached, item, start, mass, value, error, steps_by_items, ceiling)
