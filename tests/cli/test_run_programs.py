"""`cmpso run --command`, with small shell scripts for simulators."""

import csv
import json
import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import psutil
import pytest

from cmpso.cli.problem_flags import ProblemFlags
from tests.support import ROOT, cmpso, cmpso_json, is_running, wait_until

ONE = ["--bounds=-5:5", "--dim", 1, "--seed", 0]


def script(text, arguments="{x1}"):
    Path("sim.sh").write_text(text)
    return ["run", "--command", f"sh sim.sh {arguments}"]


def rows(path="h.csv"):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def kept():
    return {path.name: path for path in Path().glob("cmpso-output/runs/*/*")}


def test_parallel_runs_share_no_files_in_run_folders_and_are_warned_without():
    Path("scratch").write_text("left by an earlier run")
    words = [*script("echo $1 > $2; sleep 0.02; cat $2", "{x1} scratch"), *ONE, "--workers", 4]
    done = cmpso(*words, "--max-evals", 24, "--run-folders", "--history", "h.csv")
    assert [row["value"] for row in rows()] == [row["x1"] for row in rows()]
    assert (list(kept()), Path("scratch").read_text()) == (["best"], "left by an earlier run")
    assert "warning" not in done.stderr
    words = [*script("echo $1"), *ONE, "--workers", 2, "--max-evals", 2]
    assert "--run-folders" in cmpso(*words).stderr


def test_the_folders_of_the_best_feasible_run_and_of_failed_runs_are_kept():
    Path("in.txt").write_text("{x1}")
    Path("data").mkdir()
    Path("data/result.txt").write_text("mass 99\nheight 0")  # must never be read
    text = """awk '$1 > -3 { print "mass", $1, "kg\\nheight", $1 > "data/result.txt" }' in.txt"""
    words = [*script(text, ""), *ONE, "--template", "in.txt", "--copy", "data", "--maximize"]
    words += ["--result-file", "data/result.txt", "--value-pattern", "mass", "--max-evals", 40]
    result = cmpso_json(*words, "--constraint-pattern", "height <= 2", "--history", "h.csv")
    assert result["fun"] == pytest.approx(2, abs=1e-3)
    assert float(Path(result["best_folder"], "in.txt").read_text()) == result["x"][0]
    failed = {f"failed-{row['evaluation']}" for row in rows() if float(row["x1"]) <= -3}
    assert set(kept()) == {"best", *failed}
    assert result["failures"] == {"it wrote no data/result.txt": len(failed)}
    for row in (row for row in rows() if row["value"] != "nan"):
        assert float(row["constraint_1"]) == float(row["x1"]) - 2


@pytest.mark.parametrize("named", ["in.txt", "case/in.txt", "{absolute}", "$(echo case)/in.txt"])
def test_a_program_finds_the_filled_template_under_each_of_its_names(named):
    Path("case").mkdir()
    Path("case/in.txt").write_text("{x1}")
    named = named.format(absolute=Path("case/in.txt").absolute())
    words = script(f"cat {named}", "") if "$" in named else script("cat $1", named)
    words += ["--template", "case/in.txt", "--copy", "case", "--max-evals", 2]
    result = cmpso_json(*words, *ONE)
    assert result["fun"] == result["x"][0]


def test_a_constraint_that_is_never_met_is_named_and_no_success():
    words = [*script('echo "v $1"; echo "heat 9"'), *ONE, "--value-pattern", "v"]
    done = cmpso(*words, "--constraint-pattern", "heat <= 5", "--max-evals", 5, status=1)
    assert "heat <= 5 by 4" in done.stdout
    assert ["violated", "heat", "<=", "5"] in map(str.split, done.stdout.splitlines())


def test_the_checks_on_resuming_are_no_evaluations_and_notice_a_changed_program():
    text = "echo . >> $2; case $1 in -*) exit 1;; esac; echo $1"
    words = [*script(text, f"{{x1}} {Path('calls').absolute()}"), *ONE, "--run-folders"]
    words += ["--checkpoint", "c.npz", "--history", "h.csv"]
    first = cmpso_json(*words, "--max-evals", 12)
    again = cmpso_json(*words, "--max-evals", 12)
    assert (again["failures"], again["best_folder"]) == (first["failures"], first["best_folder"])
    second = cmpso_json(*words, "--max-evals", 24)
    assert len(Path("calls").read_text().split()) > 24 == len(rows())
    assert second["failures"]["exit status 1"] == second["nonfinite"] == len(kept()) - 1
    note = json.loads(Path(second["best_folder"], "cmpso-run.json").read_text())
    assert note["value"] == second["fun"]
    script("echo 7")
    assert "objective" in cmpso(*words, "--max-evals", 24, status=2).stderr
    assert len(rows()) == 24


def test_on_error_raise_stops_at_the_first_failure_and_keeps_the_best():
    words = script("test -e once && echo broken >&2 && exit 4; touch once; echo 2.5")
    done = cmpso(*words, *ONE, "--on-error", "raise", status=1)
    assert "exit status 4\nbroken" in done.stderr
    assert "Traceback" not in done.stderr
    assert "2.5" in done.stdout


def test_giving_up_shows_the_folder_and_what_to_try():
    words = [*script("cat mesh.dat"), *ONE, "--run-folders", "--give-up-after", 2]
    assert "--copy" in cmpso(*words, status=2).stderr
    assert "mesh.dat" in (kept()["failed-last"] / "cmpso-stderr.txt").read_text()


@pytest.mark.skipif(not shutil.which("setsid"), reason="needs setsid")
def test_a_timeout_ends_descendants_outside_the_process_group():
    words = script("setsid sleep 60 & echo $! > pid; wait")
    cmpso(*words, *ONE, "--timeout", 0.5, "--give-up-after", 1, status=2)
    pid = int(Path("pid").read_text())
    wait_until(lambda: not psutil.pid_exists(pid) or not is_running(psutil.Process(pid)), 10)


def test_a_stated_program_takes_a_case_and_survives_pickling():
    Path("in.txt").write_text("{load} {own}")
    Path("sim.sh").write_text("read load rest < in.txt; echo $(($1 * load + $2))")
    Path("v.csv").write_text("name,min,max,type\nn,0,9,int\n")
    described = ProblemFlags(
        "sh sim.sh {n} {base}",
        variables=Path("v.csv"),
        template=[Path("in.txt")],
        constraint=["n <= most"],
    )
    assert described.case_names(None) == (["base", "most"], ["load", "own"])
    arguments = described.state(None, {"load": 10, "base": 4, "most": 5}).arguments
    assert pickle.loads(pickle.dumps(arguments["fun"]))({"n": 3}) == 34
    assert arguments["constraints"][0].ub == 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--result-file", "/tmp/out.txt"], "own folder"),
        (["--template", "sim.sh", "--result-file", "sim.sh"], "both called sim.sh"),
        (["--template", "absent.txt"], "does not exist"),
        (["--template", "sim.sh", "--history", "sim.sh"], "overwrite"),
        (["--copy", "."], "working folder"),
        (["--on-error", "skipp"], "did you mean 'skip'"),
        (["--timeout", 0], "positive"),
    ],
)
def test_a_mistake_is_refused_before_any_run(words, message):
    assert message in cmpso(*script("touch ran"), *ONE, *words, status=2).stderr
    assert not list(Path().rglob("ran"))


def gain_in_decibels(parts, frequency):
    """Of the example's filter, from its chain matrices."""
    s = 2j * math.pi * frequency
    first, coil, second = parts
    current = 1 / 50 + s * second
    voltage = 1 + s * coil * current
    return 20 * np.log10(abs(2 / (voltage + 50 * (current + s * first * voltage))))


needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
BAND = np.linspace(1e3, 1e6, 201)


def filter_command():
    folder = ROOT / "examples/ngspice"
    words = ["run", "--command", "ngspice -b filter.cir", "--template", folder / "filter.cir"]
    words += ["--variables", folder / "parts.csv", "--value-pattern", "leak ="]
    return [*words, "--seed", 0]


@needs_ngspice
def test_each_run_of_ngspice_agrees_with_circuit_theory():
    words = ["--constraint-pattern", "ripple <= 60", "--max-evals", 30, "--history", "h.csv"]
    cmpso(*filter_command(), *words)
    assert len(rows()) == 30
    for row in rows():
        parts = [float(row[name]) for name in ("c1", "coil", "c2")]
        ripple = -gain_in_decibels(parts, BAND).min()
        assert float(row["value"]) == pytest.approx(gain_in_decibels(parts, 3e6), abs=1e-8)
        assert float(row["constraint_1"]) == pytest.approx(ripple - 60, abs=1e-8)


@needs_ngspice
@pytest.mark.slow
def test_the_ngspice_example_finds_the_chebyshev_filter():
    # The tabulated prototype for 0.5 dB is 1.5963, 1.0967, 1.5963.
    omega = 2 * math.pi * 1e6
    parts = [1.5963 / (50 * omega), 1.0967 * 50 / omega, 1.5963 / (50 * omega)]
    result = cmpso_json(
        *filter_command(), "--constraint-pattern", "ripple <= 0.5", "--max-evals", 1000
    )
    assert result["fun"] == pytest.approx(gain_in_decibels(parts, 3e6), abs=0.01)
    assert result["x"] == pytest.approx(parts, rel=0.01)
