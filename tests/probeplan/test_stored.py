"""Plan files and journals."""

import io
import json
import os
import pickle
import shutil
import signal
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import probeplan as pp
from policies import NAMES
from probeplan.files.stored_problem import fingerprint
from tests.problems import PAIRS, case, certain, finish

FIXTURES = Path(__file__).parents[1] / "fixtures"


def own_code(problem):
    code = [getattr(problem.objective, "function", None)]
    for constraint in problem.constraints:
        code += [getattr(constraint, name, None) for name in ("independent", "polytope")]
    return [piece for piece in code if piece]


@pytest.mark.parametrize("number", range(len(PAIRS)))
def test_a_saved_plan_decides_as_before(number, tmp_path):
    problem = case(*PAIRS[number]).problem
    plan = pp.solve(problem, NAMES[number % len(NAMES)], episodes=50)
    plan.save(tmp_path / "a.plan")
    loaded = pp.load_plan(tmp_path / "a.plan", own_code(problem))
    assert loaded.to_dict() == plan.to_dict() and fingerprint(loaded.problem) == fingerprint(
        problem
    )
    pd.testing.assert_frame_equal(loaded.decision_tree(4), plan.decision_tree(4))
    pd.testing.assert_frame_equal(loaded.spread(), plan.spread())
    if not own_code(problem):
        assert pickle.loads(pickle.dumps(plan)).decision_tree(4).equals(plan.decision_tree(4))


def test_labels_of_every_kind_survive(tmp_path):
    labels = ["007", 7, 7.5, ("a", 1), pd.Timestamp("2026-01-02"), "=1+1"]
    table = pd.DataFrame(
        {"item": labels, "state": "x", "cost": 1, "value": range(1, 7), "note": [None, *"abcde"]}
    )
    objective = pp.Concave(sp.eye_array(6)) + pp.Concave(
        pd.DataFrame({"t": 1.0}, index=pd.Index(labels, tupleize_cols=False))
    )
    pp.solve(pp.Problem(table, objective, 6), "greedy-gain").save(tmp_path / "a.plan")
    assert finish(pp.load_plan(tmp_path / "a.plan").start(), "x") == labels[::-1]


def test_code_must_be_passed_in_again_and_be_the_same(tmp_path):
    pp.solve(pp.Problem(case().table, pp.Custom(len), 13)).save(path := tmp_path / "a.plan")
    assert pp.load_plan(path, len).first_item is not None
    with pytest.raises(pp.ProbeplanError, match=r"holds no code.*'len'"):
        pp.load_plan(path)
    with pytest.raises(pp.ProbeplanError, match="answers differently"):
        pp.load_plan(path, lambda seen: 2 * len(seen))


def rewritten(path, name, change):
    with zipfile.ZipFile(path) as archive:
        entries = {entry: archive.read(entry) for entry in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for entry, content in entries.items():
            archive.writestr(entry, change(content) if entry == name else content)


def test_a_damaged_newer_or_pickled_file_is_refused(tmp_path):
    plan, path, pickled = pp.solve(case().problem), tmp_path / "a.plan", io.BytesIO()
    np.save(pickled, np.array([print], dtype=object))
    damages = {
        "Upgrade": lambda: rewritten(
            path, "plan.json", lambda m: json.dumps(json.loads(m) | {"version": 2})
        ),
        "allow_pickle": lambda: rewritten(path, "problem/0.npy", lambda _: pickled.getvalue()),
        "damaged": lambda: path.write_bytes(path.read_bytes()[:500]),
    }
    for message, damage in damages.items():
        plan.save(path)
        damage()
        with pytest.raises(pp.ProbeplanError, match=message):
            pp.load_plan(path)


def disk_full(*_):
    raise OSError(28, "No space left on device")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "a.plan").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(pp.ProbeplanError, match="No space"):
        pp.solve(case().problem).save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("policy", ["exact", "lookahead", "paper-filled"])
def test_version_1_plans_still_open(policy):
    plan = pp.load_plan(FIXTURES / f"{policy}-v1.plan")
    expected = json.loads((FIXTURES / "expected-v1.json").read_text())[policy]
    assert [plan.policy, plan.value, finish(plan.start(), "high")] == [policy, *expected]


def test_a_version_1_journal_still_resumes_on_its_problem_file(tmp_path):
    shutil.copy(FIXTURES / "run-v1.journal", tmp_path)
    with pp.resume_run(
        tmp_path / "run-v1.journal", pp.read_problem(FIXTURES / "problem-v1.toml")
    ) as run:
        expected = json.loads((FIXTURES / "expected-v1.json").read_text())["journal"]
        assert [run.history["item"].tolist(), run.spent, run.next()] == expected


@pytest.mark.parametrize("policy", NAMES)
def test_a_resumed_run_makes_the_same_decisions(policy, tmp_path):
    plan, path = pp.solve(case().problem, policy, episodes=2), tmp_path / "run"
    plain = plan.start(seed=5)
    plan.start(seed=5, journal=path).close()
    while True:
        with pp.resume_run(path, case().problem) as run:
            assert run.next() == plain.next() and run.history.equals(plain.history)
            if (item := run.next()) is None:
                break
            for either in (run, plain):
                either.unavailable(item)
                either.undo()
                either.observe(item, 2, cost=1.25)


def test_a_journal_refuses_a_second_writer_another_problem_and_a_new_start(tmp_path):
    plan, path = pp.solve(case().problem), tmp_path / "run"
    with plan.start(journal=path) as run:
        run.copy().observe(run.next(), 1)
        with pytest.raises(pp.ProbeplanError, match="in use by another run"):
            pp.resume_run(path, plan.problem)
    assert len(path.read_text().splitlines()) == 1
    attempts = {
        "has closed": lambda: run.observe(run.next(), 1),
        "exists already": lambda: plan.start(journal=path),
        "another problem": lambda: pp.resume_run(path, plan.problem.with_budget(14)),
        "not a probeplan journal": lambda: pp.resume_run(
            shutil.copy(__file__, tmp_path), plan.problem
        ),
    }
    for message, attempt in attempts.items():
        with pytest.raises(pp.ProbeplanError, match=message):
            attempt()


def test_a_step_that_cannot_be_written_is_not_taken(tmp_path, monkeypatch):
    plan, path = pp.solve(case().problem), tmp_path / "run"
    with plan.start(journal=path) as run:
        with monkeypatch.context() as patch, pytest.raises(pp.ProbeplanError, match="No space"):
            patch.setattr(os, "fsync", disk_full)
            run.observe(run.next(), 3)
        run.observe(run.next(), 1)
    assert pp.resume_run(path, plan.problem).history["state"].tolist() == [1]


@pytest.mark.filterwarnings("ignore::probeplan.ProbeplanWarning")
def test_a_journal_cut_at_any_byte_keeps_its_whole_steps(tmp_path):
    plan, path = pp.solve(certain([1] * 4, [4, 3, 2, 1], 3), "greedy-gain"), tmp_path / "run"
    with plan.start(journal=path) as run:
        finish(run)
    whole = path.read_bytes()
    for size in range(whole.index(b"\n"), len(whole)):
        path.write_bytes(whole[:size])
        with pp.resume_run(path, plan.problem) as run:
            assert len(run.history) == whole[: size + 1].count(b"\n") - 1
            finish(run)
        assert path.read_bytes().rstrip() == whole.rstrip()
    path.write_bytes(whole.replace(b"[1, 1, 1.0]", b"[1, 1, 0.0]"))
    with pytest.raises(pp.ProbeplanError, match="line 3: the record is damaged"):
        pp.resume_run(path, plan.problem)


class Dribble(io.FileIO):
    """Writes a few bytes at a time, so that a kill can land inside a record."""

    def write(self, data):
        for first in range(0, len(data), 8):
            super().write(data[first : first + 8])
            time.sleep(1e-4)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_run_killed_at_100_random_moments_loses_nothing(tmp_path, recwarn):
    plan, path = (
        pp.solve(certain([1] * 2000, range(2000, 0, -1), 2000), "greedy-gain", bound=False),
        tmp_path / "run",
    )
    plan.start(journal=path).close()
    for delay in np.random.default_rng(0).uniform(0, 0.006, 100):
        heard, told = os.pipe()
        if not (child := os.fork()):
            try:
                run = pp.resume_run(path, plan.problem)
                Path.open = lambda self, mode: Dribble(self, "r+")
                while True:
                    run.observe(item := run.next(), 1)
                    os.write(told, b"%d\n" % item)
            finally:
                os._exit(1)
        os.close(told)
        with os.fdopen(heard) as pipe:
            first = pipe.readline()
            time.sleep(delay)
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            acknowledged = int((first + pipe.read()).split()[-1]) + 1
        with pp.resume_run(path, plan.problem) as run:
            kept = run.history["item"].tolist()
            assert kept == list(range(len(kept))) and len(kept) - acknowledged in (0, 1)
    assert sum("cut short" in str(notice.message) for notice in recwarn) >= 5
