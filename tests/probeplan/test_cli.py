import json
import signal
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "probeplan"]


def test_solve_prints_the_same_json_each_time(cli, items_csv):
    arguments = ("solve", items_csv, "--budget", 45, "--at-most", 2, "--seed", 0, "--json")
    code, out, err = cli(*arguments)
    answer = json.loads(out)
    assert (code, err, cli(*arguments)[1]) == (0, "", out)
    # 007 first. If it is poor, NA still fits (2.375); if it is good, nothing does.
    # Starting with NA or bo gives 4.09 or 4.51.
    assert answer["value"] == answer["upper_bound"] == pytest.approx(3.5 + 2.375 / 2)
    assert (answer["policy"], answer["first_item"], answer["stderr"]) == ("exact", "007", 0)
    assert answer["never_pickable"] == ["Zoë"] and 0.09 < answer["guarantee"] < 0.1


def test_compare_details_and_a_saved_plan(cli, items_csv, tmp_path):
    rows = json.loads(cli("compare", items_csv, "--budget", 45, "--json")[1])
    assert len(rows) == 8 and min(rows, key=lambda row: row["value"])["policy"] == "paper"
    code, out, _ = cli(
        "solve", items_csv, "--budget", 45, "--details", "--save", tmp_path / "a.plan"
    )
    assert code == 0 and "Pick chances" in out and "optimum re-solved" in out
    assert out.startswith(cli("solve", tmp_path / "a.plan")[1])
    for command in ("solve", "run"):
        assert "solved already" in cli(command, tmp_path / "a.plan", "--policy", "paper")[2]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ((), 2, "needs a budget"),
        (("--budget", -1), 1, "budget is -1"),
        (("--budget", 9, "--policy", "best"), 1, "no policy 'best'"),
        (("--budget", 9, "--column", "cost"), 2, "OURS=THEIRS"),
        (("--budget", 9, "--column", "cost=team"), 1, "items.csv, row 2, column 'team'"),
        (("--budget", 9, "--report", "no/such/folder.html"), 1, "folder"),
        (("--budget", 9, "--export", "SOURCE"), 1, "also the source"),
    ],
)
def test_errors_are_messages(cli, items_csv, arguments, code, message):
    result = cli(
        "solve", items_csv, *(items_csv if word == "SOURCE" else word for word in arguments)
    )
    assert result[:2] == (code, "") and message in result[2]


def test_a_wrong_sum_of_probabilities_names_the_file_and_row(cli, items_csv):
    items_csv.write_text(items_csv.read_text("utf-8").replace("0.75", "0.6"), "utf-8")
    assert "items.csv, row 4, column 'probability'" in cli("solve", items_csv, "--budget", 9)[2]


def test_an_example_can_be_written_out_and_solved(cli, tmp_path):
    shown = json.loads(cli("example", "recommendation", "--json")[1])
    cli("example", "recommendation", "--write", tmp_path)
    solved = json.loads(cli("solve", tmp_path / "problem.toml", "--json")[1])
    assert shown["data"] == "generated" and shown["value"] == solved["value"]
    assert "exists already" in cli("example", "recommendation", "--write", tmp_path)[2]


def test_single_steps(cli, items_csv):
    def step(*arguments):
        return json.loads(
            cli("run", items_csv, "--budget", 45, "--at-most", 2, "--json", *arguments)[1]
        )

    assert step("--next")["next"] == "007"
    assert step("--observe", "007", "good", "--cost", 12)["left"] == 33
    assert step("--unavailable", "NA")["next"] == "bo"
    assert [entry["item"] for entry in step("--undo")["history"]] == ["007"]
    assert "another problem" in cli("run", items_csv, "--budget", 46, "--next")[2]


@pytest.mark.parametrize("flag", ["--help", "--version", "solve --help"])
def test_help_imports_nothing_heavy(flag):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *flag.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "probeplan" in done.stdout and "cvxpy" not in done.stderr and "pandas" not in done.stderr


@pytest.fixture
def terminal():
    pexpect = pytest.importorskip("pexpect")

    def spawn(*arguments):
        return pexpect.spawn(
            COMMAND[0], [*COMMAND[1:], *map(str, arguments)], encoding="utf-8", timeout=120
        )

    return spawn, pexpect.EOF


def test_a_conversation_in_a_real_terminal(terminal, cli, items_csv):
    spawn, end = terminal
    arguments = ("run", items_csv, "--budget", 45, "--at-most", 2)
    child = spawn(*arguments)
    child.expect_exact("Pick 007.")
    assert "in use by another run" in cli(*arguments, "--next")[2]
    for answer, reply in [
        ("god", "Not recorded. There is no state 'god'. Did you mean 'good'?"),
        ("good", "Done."),
        ("undo", "Pick 007."),
        ("Good $12.50", "Left: budget 32.5; AtMost: picks 1."),
        ("unavailable", "Pick bo."),
    ]:
        child.expect(r"(What happened|undo or quit)\? ")
        child.sendline(answer)
        child.expect_exact(reply)
    child.expect_exact("What happened? ")
    child.sendintr()
    child.expect(end)
    child.close()
    assert child.exitstatus == 130 and "Traceback" not in child.before

    child = spawn(*arguments)
    child.expect("it has 2 steps.*Pick bo")
    child.sendline("quit")
    child.expect(end)
    child.close()
    assert child.exitstatus == 0


def test_long_work_shows_a_bar_in_a_terminal_and_stops_on_ctrl_c(terminal, items_csv):
    spawn, end = terminal
    child = spawn("solve", items_csv, "--budget", 45, "--policy", "paper", "--episodes", 10**7)
    child.expect("simulating paper.*%")
    child.kill(signal.SIGINT)
    child.expect(end)
    child.close()
    assert (
        child.exitstatus == 130 and "Stopped." in child.before and "Traceback" not in child.before
    )


def test_long_work_is_silent_when_piped(items_csv):
    arguments = [
        "solve",
        items_csv,
        "--budget",
        "45",
        "--policy",
        "paper",
        "--episodes",
        "10000000",
        "--time-limit",
        "4",
    ]
    done = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, check=True)
    assert done.stderr == "" and "Pick first" in done.stdout
