import csv
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from cmpso.tracking import store
from tests.support import CMPSO, background, cmpso, cmpso_json, is_running, wait_until

USER_FILE = """
import time
def bowl(x):
    print("chatter")
    return ((x - 1) ** 2).sum()
def slow(x):
    time.sleep(0.005)
    return ((x - 1) ** 2).sum()
def wells(x):
    return (x[0] ** 2 - 4) ** 2 + x[0] + (x[1] - 4) ** 2
def faulty(x):
    return 1 / int(x[0] < 4)
"""


@pytest.fixture(autouse=True)
def _files(_own_folder):
    Path("mine.py").write_text(USER_FILE)
    Path("v.csv").write_text("name,lower,upper,type\n=speed,-5,5,real\nblades,0,9,integer\n")


def script(text):
    Path("sim").write_text(f"#!/bin/sh\n{text}\n")
    Path("sim").chmod(0o755)
    return ["run", "--variables", "v.csv", "--seed", 0, "--command", "./sim {=speed} {blades}"]


def history_rows():
    return list(csv.reader(Path("h.csv").read_text().splitlines()))


def test_a_function_with_every_output():
    words = ["run", "mine.py:bowl", "--variables", "v.csv", "--max-evals", 1500, "--seed", 0]
    result = cmpso_json(
        *words, "--history", "h.csv", "--plot", "p.png", "--track", "--run-name", "mine"
    )
    assert result["variables"] == {"=speed": pytest.approx(1, abs=0.01), "blades": 1}
    header, *rows = history_rows()
    assert header == ["evaluation", "value", "'=speed", "blades"]
    assert (len(rows), min(float(row[1]) for row in rows)) == (1500, result["fun"])
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    with store.connect() as mlflow:
        (run,) = mlflow.search_runs(experiment_names=["cmpso runs"], output_format="list")
        curve = mlflow.MlflowClient().get_metric_history(run.info.run_id, "best_value")
    assert [[point.step, point.value] for point in curve][:-1] == result["convergence"][
        : len(curve) - 1
    ]
    assert (run.data.metrics["best_value"], run.info.run_name) == (result["fun"], "mine")
    assert result.pop("run_id") == run.info.run_id
    parallel = cmpso_json(*words, "--workers", 2)
    del parallel["idle"]
    assert parallel == result


def test_the_summary_of_a_built_in_problem():
    words = ["run", "spherical", "--bounds=1:2,-3:3", "--maximize", "--max-evals", 900]
    lines = cmpso(*words, "--option", "particles=12", "--seed", 0).stdout.splitlines()
    shown = dict(line.rsplit(maxsplit=1) for line in lines if line)
    assert float(shown["best value"]) == pytest.approx(13, abs=0.01)
    assert (shown["evaluations"], float(shown["x1"])) == ("900", pytest.approx(2, abs=0.01))


def test_ctrl_c_prints_the_best_and_the_checkpoint_and_history_resume():
    words = ["run", "mine.py:slow", "--bounds=-5:5", "--dim", 2, "--max-evals", 400, "--seed", 0]
    kept = [*words, "--checkpoint", "c.npz", "--history", "h.csv"]
    with background(*CMPSO, *kept, stdout=subprocess.PIPE) as run:
        wait_until(lambda: Path("h.csv").exists() and len(history_rows()) > 50)
        run.send_signal(signal.SIGINT)
        assert run.wait() == 130
        assert "best value" in run.stdout.read()
    with background(*CMPSO, *kept):  # and once more, by kill -9
        wait_until(lambda: len(history_rows()) > 200)
    resumed, rows = cmpso_json(*kept), history_rows()
    assert resumed == cmpso_json(*words, "--history", "h.csv")
    assert rows == history_rows()


def test_an_exception_shows_the_users_line_and_the_best_so_far():
    done = cmpso("run", "mine.py:faulty", "--bounds=-5:5", "--seed", 0, status=1)
    assert "ZeroDivisionError" in done.stderr
    assert "minimize.py" not in done.stderr
    assert "best value" in done.stdout


def test_a_programs_failures_are_infeasible_and_reported():
    words = script("""
case $2 in 0) sleep 60;; 1) echo "no mesh" >&2; exit 3;; 2) echo done; exit;; esac
echo starting; echo "$2.5D0"; echo""")
    # So few points that the search tries them all.
    Path("v.csv").write_text("name,lower,upper,type\n=speed,1,1,real\nblades,0,5,integer\n")
    words += ["--timeout", 2, "--workers", 8, "--max-evals", 40, "--history", "h.csv"]
    result = cmpso_json(*words)
    rows = history_rows()[1:]
    assert [row[1] for row in rows] == [f"{r[3]}.5" if int(r[3]) > 2 else "nan" for r in rows]
    assert (result["fun"], result["variables"]["blades"]) == (3.5, 3)
    reasons = {"timed out after 2 s", "exit status 3", "the last line is not a finite number"}
    assert set(result["failures"]) == reasons
    assert sum(result["failures"].values()) == result["nonfinite"]


def test_a_program_that_always_fails_stops_the_run_with_its_error():
    done = cmpso(*script("echo . >> calls; echo 'licence expired' >&2; exit 1"), status=2)
    assert "licence expired" in done.stderr
    assert len(Path("calls").read_text().split()) == 10


def test_there_is_no_shell():
    *words, command = script('echo "$3" > third; echo 1')
    cmpso(*words, f"{command} '$(touch hit); touch hit'", "--max-evals", 1)
    assert Path("third").read_text() == "$(touch hit); touch hit\n"
    assert not Path("hit").exists()


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_running_programs_and_their_children(workers):
    with background(*CMPSO, *script("sleep 600 & touch up; wait"), "--workers", workers) as run:
        wait_until(Path("up").exists)
        children = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
        wait_until(lambda: not any(map(is_running, children)), seconds=30)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "either a problem"),
        (["rastrign"], "did you mean 'rastrigin'"),
        (["mine.py:bowl"], "needs bounds"),
        (["step", "--bounds", "5"], "LOW:HIGH"),
        (["step", "--dim", "many"], "--dim"),
        (["step", "--dim", 10**9], "limited to 20,000"),
        (["step", "--model", "v.csv"], "not a cmpso model"),
        (["step", "--model", "models:/cmpso@champion"], "no MLflow store"),
        (["step", "--plot", "p.txt"], ".png"),
        (["step", "--variables", "v.csv", "--history", "v.csv"], "overwrite"),
        (["--command", "./absent {x1}", "--bounds", "0:1"], "missing or not executable"),
        (["--command", "echo {blade}", "--variables", "v.csv"], "did you mean 'blades'"),
        (["--command", "echo {blades}", "--variables", "v.csv"], "does not use"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(words, message):
    done = cmpso("run", *words, status=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert message in done.stderr


def test_all_optima_are_listed_best_first_in_the_users_names():
    words = ["run", "mine.py:wells", "--variables", "v.csv", "--all-optima", "--max-evals", 3000]
    found = cmpso_json(*words, "--seed", 0, "--plot", "curve.svg")
    assert [(round(each["=speed"]), each["blades"]) for each in found["variables"]] == [
        (-2, 4),
        (2, 4),
    ]
    assert found["fun"][0] < found["fun"][1]
