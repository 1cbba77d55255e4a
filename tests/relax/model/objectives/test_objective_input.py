"""The data of an objective: how it is read, and the message if it is wrong or doubtful."""

import numpy as np
import pandas as pd
import pytest

import probeplan as pp
from relax.model.objectives import log_det, matrices

ITEMS = pd.DataFrame({"item": ["a", "b"], "cost": 1, "value": 1})


def topics_covered(cells):
    problem = pp.Problem(ITEMS.assign(topics=cells), pp.Coverage("topics"), 2)
    return problem.value_of(np.arange(2))


def test_a_cell_can_hold_a_set_of_topics():
    assert topics_covered([{"birds", "bats"}, {"bats", "bees"}]) == 3


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        (["Birds", "birds"], "'Birds' and 'birds' were read as different"),
        (["birds, bats", "bats"], "'birds, bats' was read as one topic"),
    ],
)
def test_topics_that_may_be_misread_stay_apart_with_a_notice(cells, said):
    with pytest.warns(pp.ProbeplanWarning, match=said):
        assert topics_covered(cells) == 2


def test_two_rows_for_one_item_are_refused():
    matrix = pd.DataFrame({"birds": [1, 0, 0.5]}, index=["a", "b", "a"])
    with pytest.raises(pp.InputError, match="two rows for item 'a'"):
        pp.Problem(ITEMS, pp.Coverage(matrix), 2)


@pytest.mark.parametrize(
    ("module", "limit", "objective", "said"),
    [
        (matrices, "MAX_ENTRIES", pp.Coverage, "4 entries, past the limit of 1"),
        (log_det, "MAX_FEATURES", pp.LogDet, "up to 1 features, not 2"),
    ],
)
def test_a_matrix_past_a_limit_is_refused(module, limit, objective, said, monkeypatch):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(pp.TooLargeError, match=said):
        pp.Problem(ITEMS, objective(np.ones((2, 2))), 2)


@pytest.mark.parametrize(
    ("model", "both_reach"), [("linear-threshold", 0.3 + 0.5), ("independent-cascade", 1 - 0.7 / 2)]
)
def test_the_model_says_how_two_arcs_into_a_node_combine(model, both_reach):
    edges = pd.DataFrame({"source": ["a", "b"], "target": "c", "probability": [0.3, 0.5]})
    problem = pp.Problem(ITEMS, pp.Influence(edges, model=model, sets=50_000), 2)
    assert problem.value_of(np.arange(2)) == pytest.approx(2 + both_reach, abs=0.03)
