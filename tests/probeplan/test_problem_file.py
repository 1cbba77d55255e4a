import pandas as pd
import pytest

import probeplan as pp

FULL = """
version = 1
budget = 1560
items = "items.csv"

[[objective]]
kind = "facility-location"
matrix = "matrix.csv"
weights = { T = 2, u = 1 }

[[objective]]
kind = "linear"
factor = 0.5

[[constraints]]
kind = "nested-quota"
levels = [{ kind = "at-most", k = 3 }, { kind = "quota", groups = "Team", limits = { north = 1 } }]
"""


@pytest.fixture
def read(items_csv):
    def read(text):
        (items_csv.parent / "matrix.csv").write_text(
            "item,topic,value\n007,t,1\nNA,t,0.5\nbo,u,3\n"
        )
        (items_csv.parent / "problem.toml").write_text(text)
        return pp.read_problem(items_csv.parent / "problem.toml")

    return read


def test_a_file_gives_what_python_gives(read, items_csv):
    objective = pp.FacilityLocation([[1, 0], [0.5, 0], [0, 0], [0, 3]], [2, 1]) + 0.5 * pp.Linear()
    table = pd.read_csv(items_csv, dtype={"item": str}, keep_default_na=False)
    expected = pp.Problem(table, objective, 1560, [pp.AtMost(3), pp.Quota("team", {"north": 1})])
    assert pp.solve(read(FULL)).value == pytest.approx(pp.solve(expected).value)


def test_a_history_with_a_knapsack_and_an_undirected_network(read, tmp_path):
    (tmp_path / "past.csv").write_text("item;cost;value;size\na;1;1;0,5\na;3;1;0,5\nb;1;0;0,75\n")
    (tmp_path / "edges.csv").write_text("source,target\nc,a\n")
    problem = read(
        'budget = 9\nhistory = { file = "past.csv", states = 1 }\n'
        'objective = { kind = "influence", edges = "edges.csv", directed = false }\n'
        'constraints = [{ kind = "knapsack", sizes = "size", capacity = 1 }]'
    )
    plan = pp.solve(problem)
    assert (plan.first_item, plan.spend, plan.value) == ("a", 3, pytest.approx(2, rel=1e-3))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget =", "budjet =", "unknown key 'budjet'. Did you mean 'budget'"),
        ("matrix =", "matrics =", "Did you mean 'matrix'"),
        ("k = 3", "kk = 3", "unknown key 'kk'. Did you mean 'k'"),
        ("factor = 0.5", "at_most = 2", "belongs above the first section"),
        ('"linear"', '"liner"', "Did you mean 'linear'"),
        ("budget = 1560", 'budget = "lots"', "budget is 'lots'"),
        ("budget = 1560", "", "has no 'budget'"),
        ("budget = 1560", "budget = = 1", "not valid TOML.*line 3"),
        ("version = 1", "version = 2", "Upgrade probeplan"),
        ('"items.csv"', '"gone.csv"', "gone.csv cannot be read"),
        ('"items.csv"', '{ file = "items.csv", colums = {} }', "Did you mean 'columns'"),
        ('"items.csv"', '{ file = "items.csv", columns = { cots = "x" } }', "Did you mean 'cost'"),
        ('"items.csv"', "3", "Give text in quotes"),
        (
            'groups = "Team"',
            'groups = "state"',
            "items.csv, row 2, column 'state': .*'007' disagree",
        ),
    ],
)
def test_a_slip_is_named(read, old, new, message):
    with pytest.raises(pp.ProbeplanError, match=message):
        read(FULL.replace(old, new))
