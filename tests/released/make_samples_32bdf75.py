"""Write the samples of release 32bdf75, and the values that their runs had.

Usage, with the package of that commit, and not its tests, in the folder CHECKOUT:
    PYTHONPATH=CHECKOUT:. python -P tests/released/make_samples_32bdf75.py tests/released/32bdf75
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import cmpso
from cmpso.pipeline import load_settings, tune
from tests.released import interface
from tests.released import jobs_32bdf75 as jobs
from tests.released.make_samples import comparison, study, summary

RUGGED = f"{Path(jobs.__file__).resolve()}:rugged"


def checkpoint(solve, job, file):
    half = job["max_evals"] // 2
    saved = solve(**job, checkpoint=file, callback=lambda so_far: so_far.nfev > half)
    return {
        "saved": summary(saved),
        "failures": saved.get("failures"),
        "end": summary(solve(**job)),
    }


def tuning(folder):
    tuned = tune(jobs.TASKS, folder, **jobs.TUNING)
    for name in (".lock", "report.html"):
        (folder / name).unlink(missing_ok=True)
    return {"digest": tuned.model.digest(), "gain": tuned.gain, "helped": tuned.helped}


def campaign(folder):
    folder.mkdir(parents=True)
    for name, text in jobs.FILES.items():
        (folder / name).write_text(text)
    words = [sys.executable, "-m", "cmpso", *jobs.CAMPAIGN, "--max-evals", "20"]
    result = json.loads(subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout)
    (runs,) = (folder / "runs").iterdir()
    runs.rename(folder / "runs" / "run")  # its own name depends on where the checkpoint is
    return {name: result[name] for name in ("fun", "nfev", "nonfinite", "variables", "failures")}


def main(folder):
    shutil.rmtree(folder, ignore_errors=True)
    small = {"features": {"samples": 2, "points": 50}}
    small["train"] = {"trees": 3, "folds": 2, "max_depth": 4}
    presets = {
        "cmpso": load_settings("quick", problems=["spherical", RUGGED], sweep=jobs.SWEEP, **small),
        "auto": load_settings("auto", generated=3, sweep=jobs.AUTO_SWEEP, **small),
    }
    with tempfile.TemporaryDirectory() as scratch:
        studies = {m: study(m, settings, folder, Path(scratch)) for m, settings in presets.items()}
    values = {"studies": studies, "comparison": comparison(folder / "comparison", RUGGED)}
    values |= {"tuning": tuning(folder / "tuning"), "campaign": campaign(folder / "campaign")}
    runs = {name: (cmpso.minimize, job) for name, job in jobs.CHECKPOINTS.items()}
    runs |= {name: (cmpso.find_optima, job) for name, job in jobs.OPTIMA.items()}
    runs["auto-tuned"] = cmpso.minimize, jobs.TUNED | {"model": folder / "tuning" / "model.npz"}
    values["checkpoints"] = {
        name: checkpoint(*run, folder / "checkpoints" / f"{name}.npz") for name, run in runs.items()
    }
    public = {"names": interface.names(), "flags": interface.flags()}
    public["options"] = interface.method_options()
    (folder / "values.json").write_text(json.dumps(values))
    (folder / "interface.json").write_text(json.dumps(public))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
