"""Logs of runs, as their tools write them. A notice that a test does not expect fails it."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import probeplan as pp
from probeplan.reading.tables import read_table_as_version_1
from relax.tables.solver_runs import solver_runs

anything_noticed = pytest.mark.filterwarnings("ignore::probeplan.ProbeplanWarning")


def notices(text):
    return pytest.warns(pp.ProbeplanWarning, match=text)


@pytest.fixture
def read(tmp_path):
    def read(content, kind="history", reader=pp.read_table, **options):
        (tmp_path / "log").write_bytes(content.encode())
        return reader(tmp_path / "log", kind, **options)

    return read


def runs_of(table):
    return table[["solver", "instance", "seconds", "solved"]].to_numpy().tolist()


@anything_noticed
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.mostly_slow
def test_any_text_that_pythons_csv_module_writes_comes_back(read, delimiter):
    rng = np.random.default_rng(0)
    pieces = ["a", "é", ",", ";", "\t", '"', ' "', "\n", "\r\n", " "]
    answers = [f"x{''.join(rng.choice(pieces, rng.integers(12)))}x" for _ in range(400)]
    answers[3] = answers[300] = "long, " * 23_000 + "end"
    # Some rows are a cell short and some have empty cells to spare.
    rows = [[f"i{n}", n, 1, text, *[""] * (n % 3)] for n, text in enumerate(answers)]
    writer = csv.writer(written := io.StringIO(), delimiter=delimiter)
    writer.writerows([["A title"], [], ["item", "cost", "value", "answer", "note"], *rows])
    table = read(written.getvalue())
    assert table["answer"].tolist() == answers and table["cost"].tolist() == list(range(400))
    assert table.index.tolist() == list(range(4, 404))


def test_quotation_marks_that_swallow_rows_are_reported(read):
    start = 'item,cost,value,note\na,1,1,"two\nlines"\n'
    with pytest.raises(pp.ProbeplanError, match="row 3: a cell runs on"):
        read(start + 'b,1,1,"open\nc,1,1,"shut"\nd,1,1,x\n')
    with notices("row 3: lines that look like rows"):
        read(start + 'b,1,1,"\nc,1,1,"\n')
    assert read('item, cost, value\n "a, b", 1, 1\n')["item"].tolist() == ["a, b"]


DURATIONS = {
    "350ms": 0.35,
    "4.2 s": 4.2,
    "1.5min": 90,
    "1h 2m 3s": 3723,
    "2m": 120,
    "80\u00b5s": 8e-5,
}
DURATIONS |= {"2 days": 172_800, "0:01:30": 90, "1m30.5s": 90.5, "3 Hours": 10_800}


def test_durations_with_units_in_files_and_frames(read):
    frame = pd.DataFrame({"item": range(len(DURATIONS)), "cost": list(DURATIONS), "value": 1})
    with notices("read in seconds"):
        assert read(frame.to_csv(index=False))["cost"].tolist() == list(DURATIONS.values())
    with notices("read as seconds"):
        assert pp.items_from_history(frame)["cost"].tolist() == list(DURATIONS.values())
    with notices("read in hrs"):
        assert read("item;cost (hrs);value\na;1,5 d;1\nb;30 min;1")["cost"].tolist() == [36, 0.5]


@pytest.mark.parametrize(
    ("cells", "message"),
    [(("5m", "2m"), "minutes or millions"), (("5s", "2"), "plain number"), (("5s", "2M"), "not a")],
)
def test_doubtful_durations_are_refused(read, cells, message):
    with pytest.raises(pp.ProbeplanError, match=message):
        read("item,cost,value\na,{},1\nb,{},1".format(*cells))


def test_names_that_look_like_durations_or_endings_are_still_no_topics(read, tmp_path):
    (tmp_path / "m").write_text("item,view,state,birds\na,2d,ok,1\nb,3d,timeout,0\n")
    with notices("as text: 'view', 'state'"):
        assert pp.read_matrix(tmp_path / "m").columns.tolist() == ["birds"]


@pytest.mark.parametrize(
    ("header", "seconds"), [("time (ms)", 0.35), ("runtime_ms", 0.35), ("Time [min]", 21_000)]
)
def test_a_headers_unit_is_converted_where_the_unit_is_ours(read, header, seconds):
    text = f"solver,instance,{header},solved\nelm,g,350,1\n"
    for options in ({}, {"columns": {"seconds": header}}):
        with notices("converted from"):
            assert read(text, "portfolio", **options)["seconds"].tolist() == [seconds]
    with notices("converted to seconds"):
        assert solver_runs(pd.read_csv(io.StringIO(text)))["seconds"].tolist() == [seconds]
    with notices("version = 2"):
        assert read(text, "portfolio", read_table_as_version_1, **options)["seconds"].item() == 350
    as_history = {"item": "solver", "cost": header, "value": "solved"}
    assert read(text, columns=as_history)["cost"].item() == 350  # as is the budget


@anything_noticed
def test_minutes_are_a_unit_of_ours_too(read):
    for header, cell in (("length (s)", "5400"), ("length", "1:30:00"), ("length (h)", "90min")):
        table = read(f"item,{header}\na,{cell}", "durations", columns={"minutes": header})
        assert table["minutes"].item() == 90


def test_failed_runs_count_as_0_only_when_asked(read):
    text = "item,cost,value\na,1,0.5\nb,2,\nc,3,NaN\n"
    with pytest.raises(pp.ProbeplanError, match=r"row 4.*--fill value=0"):
        read(text)
    with pytest.raises(pp.ProbeplanError, match="fillna"):
        pp.items_from_history(pd.read_csv(io.StringIO(text)))
    assert read(text, fill={"value": 0})["value"].tolist() == [0.5, 0, 0]
    for wrong, message in (({"valeu": 0}, "mean 'value'"), ({"value": -1}, "at least"), (0, "map")):
        with pytest.raises(pp.ProbeplanError, match=message):
            read(text, fill=wrong)


def test_a_word_among_scores_is_announced_and_infinity_is_none(read):
    with notices("row 3, column 'value': this word"):
        assert read("item,cost,value\na,1,0.5\nb,2,crashed")["value"].tolist() == [0.5, 0]
    with pytest.raises(pp.ProbeplanError, match="'inf' is not a number"):
        read("item,cost,value\na,1,0.5\nb,2,inf")


@anything_noticed
@pytest.mark.parametrize("mark", ["timeout", "T/O", "-", "", "inf", "-1", "memout", ">60", "60"])
@pytest.mark.parametrize("timeout", [None, 60])
@pytest.mark.mostly_slow
def test_a_wide_table_with_timeouts_as_people_mark_them(read, mark, timeout):
    text = f"instance,family,elm,fir,VBS\ng1,x,1.5,{mark},1.5\ng2,y,{mark},7,7\nsolved,,1,1,2\n"
    limit = timeout or (60 if "60" in mark else 7)
    expected = [["elm", "g1", 1.5, 1], ["elm", "g2", limit, 0]]
    expected += [["fir", "g1", limit, 0], ["fir", "g2", 7, 1]]
    assert runs_of(read(text, "portfolio", timeout=timeout)) == expected
    frame = pd.read_csv(io.StringIO(text))
    for given in (
        frame,
        frame.set_index("instance"),
        frame.set_index("instance").rename_axis(None),
    ):
        assert runs_of(solver_runs(given, timeout)) == expected


@anything_noticed
def test_wide_tables_of_other_shapes(read, tmp_path):
    expected = [["elm", "007", 1.5, 1], ["elm", "008", 60, 0], ["fir", "007", 2, 1]]
    expected.append(["fir", "008", 3, 1])
    for text in (
        "Results\n\nfile;elm (ms);fir\n007;1500;2,0\n008;>60000;3\n",
        ",benchmark,elm,fir\n0,007,1.5s,2s\n1,008,> 1min,3s\n",
        "solver,007,008\nelm,1.5,>60\nfir,2,3\n",
    ):
        assert sorted(runs_of(read(text, "portfolio"))) == expected
    frame = pd.DataFrame({"n": ["007", "008"], "elm": [1.5, ">60"], "fir": [2, 3]})
    frame.to_excel(path := tmp_path / "t.xlsx", index=False)
    assert runs_of(pp.read_table(path, "portfolio", columns={"instance": "n"})) == expected


def test_a_limit_shows_as_a_heap_of_times_and_is_announced():
    rng = np.random.default_rng(0)
    times = pd.DataFrame(rng.uniform(0, 580, (300, 3)), columns=list("abc"))
    with notices("column per solver"), notices("no run reached"):
        assert solver_runs(times)["solved"].all()
    times.iloc[:40, 0] = 600 + rng.integers(2, size=40) / 10
    with notices("column per solver"), notices("the 40 runs of 600"):
        assert solver_runs(times)["solved"].sum() == 860


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,elm,fir\ng1,1,0\ng2,0,1", "a row per run"),
        ("prog,file,secs,mem\nelm,g1,5,7\nelm,g2,6,8\nfir,g1,2,3", "a row per run"),
        ("instance,elm,fir\ng1,1,2\ng2,2,3\ng3,1o,3", "row 4, column 'elm': '1o' is not"),
        ("instance,elm,elm\ng1,1,2", "both 'elm'"),
        ("solver,instance,seconds,fine\nelm,g1,5,0", "no column 'solved'"),
        ("solver,instance,seconds,solved\nelm,g1,,1\nelm,g2,3,1", "row 2: a solved run needs"),
    ],
)
def test_what_is_no_table_of_times_is_refused(read, text, message):
    with pytest.raises(pp.ProbeplanError, match=message):
        read(text, "portfolio")


ARFF = """% generated, it's for this test
@RELATION ALGORITHM_RUNS

@ATTRIBUTE instance_id STRING
@ATTRIBUTE repetition NUMERIC
@attribute 'algorithm' STRING
@ATTRIBUTE runtime NUMERIC
@ATTRIBUTE runstatus {ok, timeout, memout, not_applicable, crash, other}

@DATA
'a, \\'b\\' 5%',1,elm,1.5,ok
% a comment, with "commas"
"c?", 1, elm, 60, timeout
d%20e,1,elm,?,crash
"""


def test_aslibs_arff(read):
    with notices(r"runs with no time \(1\)"):
        table = read(ARFF.replace("\n", "\r\n"), "portfolio")
    expected = [["elm", "a, 'b' 5%", 1.5, 1], ["elm", "c?", 60, 0], ["elm", "d%20e", 60, 0]]
    assert runs_of(table) == expected and table.index.tolist() == [11, 13, 14]
    names = {"item": "algorithm", "cost": "runtime", "value": "runstatus"}
    assert read(ARFF, columns=names, fill={"cost": 60})["value"].tolist() == [1, 0, 0]
    with pytest.raises(pp.ProbeplanError, match="kind 'portfolio'"):
        read(ARFF)
    with pytest.raises(pp.ProbeplanError, match="sparse"):
        read(ARFF + "{0 f, 3 2}\n", "portfolio")


def test_features_are_numbers_where_every_cell_is(read):
    table = read(
        "task;cost;Size;share (%);big;lang\n07;;-1,5;50;true;c\nTotal;2;?;NA;no;?", "features"
    )
    expected = {"case": ["07", "Total"], "cost": [np.nan, 2], "size": [-1.5, np.nan]}
    expected |= {"share_(%)": [50, np.nan], "big": [1.0, 0], "lang": ["c", None]}
    pd.testing.assert_frame_equal(table.reset_index(drop=True), pd.DataFrame(expected))
    assert read("size,lang\n3,c", "features").to_dict("records") == [{"size": 3, "lang": "c"}]
    with notices("'size': not every cell is a number"):
        read("case,size\na,1\nb,2\nc,3o", "features")


def test_a_percentile_stays_recognisable(read):
    assert "cost_p90" in read("item,cost P10,cost P50,Cost (P90),value\na,1,2,5,1", "items")
    with notices("is a percentile"):
        read("item,Cost (P90),value\na,5,1", "items")
    with notices("is a percentile"):
        pp.Problem(pd.DataFrame({"item": ["a"], "Cost (P90)": 5, "value": 1}), pp.Linear(), 9)
