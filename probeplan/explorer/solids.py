"""The view "solids": each polytope, and what real policies reach."""

from typing import Any

import numpy as np
import pandas as pd

import relax
from probeplan.explorer.hull import MOST_POINTS, faces_around
from probeplan.explorer.policy_points import Reachable, point_of
from probeplan.explorer.polytopes import POLICIES_TITLE, Shown
from probeplan.explorer.study import Study, pick_chances
from probeplan.plot.axes import INK
from probeplan.plot.row_colours import RowColours
from relax.base.arrays import Floats
from relax.base.display import readable
from relax.extension import extension_at
from relax.model import Problem
from relax.oracle.linear_oracle import ByState
from relax.readable.faces import Face
from relax.readable.rows import RowLabels
from relax.relaxation import stated_problem
from relax.slots import Slots

MOST_STATES = 50  # the dynamic program takes the square of this, and the best policy the cube
_MOST_ROWS_NAMED = 6  # of one constraint, in the name of a face
_PRICED = 1e-7  # a row with a smaller dual value does not hold the face
_DECIMALS = 6  # corners that agree in these are one vertex
_OUTSIDE = 1e-3  # a point that is less far beyond a face could not be seen to be
# An LP with a user's rows takes longer, so a large such program gets fewer points on its hull.
_MANY_STARTS, _FEWER_POINTS = 300, 20
_SAMPLES_OF_F = 1000  # at a vertex, where F is not summed


def why_no_solids(problem: Problem) -> str | None:
    if len(problem) not in (2, 3):
        return (
            f"A solid needs an axis for each item, so it is drawn for two or three items. This "
            f"problem has {len(problem):,}. Try pp.instances.early_turn()."
        )
    if (states := problem.items.state_count.max()) > MOST_STATES:
        return (
            f"The solids are drawn for items of up to {MOST_STATES} states, and one item here has "
            f"{states:,}. Merge its states to see them."
        )
    return None


def solids_view(study: Study) -> dict[str, Any]:
    if reason := why_no_solids(study.problem):
        return {"missing": reason}
    problem = stated_problem(study.problem)
    faces, gap = faces_around(Reachable(problem).furthest, len(problem), is_downward_closed=True)
    reached = _vertices(faces)
    solids = []
    for shown in study.shown:
        with shown.named_in_errors():
            solids.append(_relaxation(study, shown, reached))
    solids.append(
        {
            "title": POLICIES_TITLE,
            "colour": INK,
            "faces": [_plain_face(problem, face) for face in faces],
            "vertices": [_reached_vertex(study, point) for point in reached],
            "gap": gap,
        }
    )
    best = None
    if study.optimum is not None:
        policy, value = study.optimum
        best = {"point": point_of(problem, policy), "value": value}
    return {"solids": solids, "best": best}


def _relaxation(study: Study, shown: Shown, reached: Floats) -> dict[str, Any]:
    """``reached`` has the vertices of what real policies reach."""
    # The shape does not depend on the solver, but finding it takes exact vertices and duals.
    polytope = shown.polytope.with_solver("HIGHS")
    slots, starts, points = polytope.slots, [], []  # of each LP's answer

    def furthest(direction: Floats) -> Floats:
        starts.append(polytope.vertex(_weights(polytope, direction)))
        points.append(pick_chances(slots, starts[-1]))
        return points[-1]

    def starts_behind(vertex: Floats) -> Floats:
        """A vertex is one of those answers, perhaps without some of its items."""
        is_used = vertex.round(_DECIMALS) > 0
        nearest = np.abs(np.array(points) * is_used - vertex).max(axis=1).argmin()
        return starts[nearest] * is_used[slots.item]

    # A user's row, such as one that ties two items together, can leave out the points below.
    is_downward_closed = polytope.is_as_proven
    is_slow = not polytope.is_as_proven and len(slots) > _MANY_STARTS
    most_points = _FEWER_POINTS if is_slow else MOST_POINTS
    faces, gap = faces_around(furthest, len(study.problem), is_downward_closed, most_points)
    palette = RowColours(polytope, shown.colour)
    beyond = max(((reached - face.corners[0]) @ face.normal).max() for face in faces)
    return {
        "title": shown.title,
        "colour": shown.colour,
        "faces": [_named_face(polytope, face, palette) for face in faces],
        "vertices": [
            {"point": point, **_value(study, slots, starts_behind(point))}
            for point in _vertices(faces)
        ],
        "gap": gap,
        "start_times": None if polytope.has_every_time else len(polytope.times),
        "leaves_out_policies": not gap and beyond > _OUTSIDE,
    }


def _vertices(faces: list[Face]) -> Floats:
    corners = np.vstack([face.corners for face in faces])
    return corners[np.unique(corners.round(_DECIMALS) + 0.0, axis=0, return_index=True)[1]]


def _reached_vertex(study: Study, point: Floats) -> dict[str, Any]:
    """Where items can be stopped, F depends on the states that finish, which the point lacks."""
    problem = stated_problem(study.problem)
    if problem.cost_rule.stops_items:
        return {"point": point}
    return {"point": point, **_value(study, Slots.at_deadlines(problem), point.clip(0, 1))}


def _value(study: Study, slots: Slots, x: Floats) -> dict[str, float]:
    if (value := study.summed_value(slots, x)) is not None:
        return {"F": value, "F_stderr": 0.0}
    extension = extension_at(slots, x, _SAMPLES_OF_F, study.seed)
    return {"F": extension.value, "F_stderr": extension.value_stderr}


def _weights(polytope: relax.Relaxation, direction: Floats) -> Floats | ByState:
    """Where items can be stopped, a start counts only in the states in which it finishes."""
    if not polytope.problem.cost_rule.stops_items:
        return direction
    return ByState(direction[:, None] * polytope.problem.items.probability)


def _plain_face(problem: Problem, face: Face) -> dict[str, Any]:
    """On the face, ``row @ point`` is ``limit``. It has a name if it fixes one item's chance."""
    item, names = int(np.abs(face.normal).argmax()), []
    if np.count_nonzero(face.normal) == 1:
        chance = readable(face.corners[0, item].round(_DECIMALS), 3)
        names = [f"{problem.items.labels[item]} = {chance}"]
    row = face.normal / abs(face.normal[item])
    return {
        "names": names,
        "is_bound": bool(names),
        "corners": face.corners,
        "row": row,
        "limit": (row @ face.corners[0]).round(_DECIMALS),
        "colour": INK,
    }


def _named_face(polytope: relax.Relaxation, face: Face, palette: RowColours) -> dict[str, Any]:
    """Named after the rows that keep the polytope from passing it: those with a dual value."""
    plain = _plain_face(polytope.problem, face)
    is_side_of_the_cube = plain["is_bound"] and plain["limit"] == max(plain["row"].sum(), 0)
    if is_side_of_the_cube:
        return plain
    duals = polytope.duals(_weights(polytope, plain["row"]))
    sizes = {name: by_row.abs() for name, by_row in duals.items() if name != "xbar"}
    priced = {name: by_row for name, by_row in sizes.items() if by_row.max() > _PRICED}
    if not priced:
        return plain
    names = [row for name, by_row in priced.items() for row in _priced_rows(name, by_row)]
    prices = np.concatenate([by_row[by_row > _PRICED] for by_row in priced.values()])
    scale = prices[0] if len(prices) == 1 else 1  # one row's face gets that row's coefficients
    return plain | {
        "names": names,
        "is_bound": False,
        "row": plain["row"] / scale,
        "limit": plain["limit"] / scale,
        "colour": palette.of(names),
    }


def _priced_rows(constraint: str, duals: pd.Series) -> list[str]:
    labels = duals.index[duals > _PRICED]
    if labels.name == "t":
        times = [readable(time, 12) for time in labels]
        if len(times) > _MOST_ROWS_NAMED:
            return [f"{constraint}: {len(times)} times from t={times[0]} to {times[-1]}"]
        return [f"{constraint}: t={', '.join(times)}"]
    if isinstance(duals.index, pd.RangeIndex) and len(duals) == 1:
        return [constraint]
    if len(labels) > _MOST_ROWS_NAMED:
        return [f"{constraint}: {len(labels)} rows"]
    return RowLabels(len(labels), labels).names(constraint)
