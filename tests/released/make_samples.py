"""Write the samples of release 31b346b, and the values that their runs had.

Usage, with the package of that commit, and not its tests, in the folder CHECKOUT:
    PYTHONPATH=CHECKOUT:. python -P tests/released/make_samples.py tests/released/31b346b
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import cmpso
from cmpso.models import Model
from cmpso.pipeline import Execution, Pipeline, compare, load_dataset, load_settings, load_sweep
from cmpso.problems.user import resolve
from tests.released import interface, jobs

PHASES = ["auto-survey", "auto-descent", "auto-axes", "auto-swarm"]
RUGGED = f"{Path(jobs.__file__).resolve()}:rugged"


def summary(result):
    fields = ("x", "fun", "nfev", "nonfinite", "convergence")
    return {name: np.asarray(result[name]).tolist() for name in fields}


def stopping_point(name, job):
    """The evaluations after which the run is where its name says."""
    if name == "auto-finished":
        return job["max_evals"]
    if name not in PHASES:
        return job["max_evals"] // 2 + 7
    optimizer, batches = cmpso.Optimizer(**job), 0
    while batches < (1 if name == "auto-survey" else 4):
        optimizer.tell([jobs.rugged(x) for x in optimizer.ask()])
        batches += optimizer._search.phase == PHASES.index(name)
    return optimizer.nfev


def checkpoint(name, job, file):
    stop = stopping_point(name, job)
    out = []
    if name == "auto-asked":
        optimizer = cmpso.Optimizer(**job)
        while len(points := optimizer.ask()) < 8 or optimizer.nfev < stop:
            optimizer.tell([jobs.rugged(x) for x in points])
        optimizer.tell([jobs.rugged(x) for x in points[[1, 4]]], rows=[1, 4])
        optimizer.save(file, "mine")
        saved, out = optimizer.result, np.delete(points, [1, 4], axis=0).tolist()
    else:
        saved = cmpso.minimize(
            jobs.rugged, **job, checkpoint=file, callback=lambda so_far: so_far.nfev >= stop
        )
    return {"saved": summary(saved), "out": out, "end": summary(cmpso.minimize(jobs.rugged, **job))}


def study(method, settings, folder, scratch):
    """A sweep's folder, with a model of each kind."""
    made = scratch / method
    Pipeline(settings, made, Execution(1), f"sqlite:///{scratch}/mlflow.db").run()
    shutil.copytree(made, folder / f"study-{method}", ignore=shutil.ignore_patterns(".lock"))
    data = load_dataset(path=made)
    judged = {}
    for file in sorted((made / "models").iterdir()):
        model = Model.load(file)
        verdict = model.judge(data.iloc[0].to_dict())
        judged[file.stem] = {"digest": model.digest(), "expected": verdict.expected.tolist()}
    runs = load_sweep(made)
    return {"best": runs.iloc[:, -1].tolist(), "ranks": data["rank"].tolist(), "models": judged}


def comparison(folder, rugged=RUGGED):
    problems = [cmpso.problems.get("rastrigin", 2), resolve(rugged, [(-5, 5)], 2)]
    made = compare(problems=problems, folder=folder, execution=Execution(1), **jobs.COMPARISON)
    (folder / ".lock").unlink(missing_ok=True)
    return {"best": made.runs["best"].tolist(), "mean_ranks": made.mean_ranks.to_dict()}


def main(folder):
    train = {"trees": 3, "folds": 2, "max_depth": 4}
    small = {"features": {"samples": 2, "points": 50}, "train": train}
    presets = {
        "cmpso": load_settings("quick", problems=["spherical", RUGGED], sweep=jobs.SWEEP, **small),
        "auto": load_settings("auto", generated=3, sweep=jobs.AUTO_SWEEP, **small),
    }
    with tempfile.TemporaryDirectory() as scratch:
        studies = {m: study(m, settings, folder, Path(scratch)) for m, settings in presets.items()}
    values = {
        "checkpoints": {
            name: checkpoint(name, job, folder / "checkpoints" / f"{name}.npz")
            for name, job in jobs.CHECKPOINTS.items()
        },
        "studies": studies,
        "comparison": comparison(folder / "comparison"),
    }
    public = {"names": interface.names(), "flags": interface.flags()}
    public["options"] = interface.method_options()
    (folder / "values.json").write_text(json.dumps(values))
    (folder / "interface.json").write_text(json.dumps(public))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
