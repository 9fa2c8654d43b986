"""The report's text, and where it goes."""

import base64
import io
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from cmpso.errors import InputError
from cmpso.features import FEATURE_NAMES
from cmpso.files import PathLike, atomic_write
from cmpso.models import Model, load_model, store
from cmpso.pipeline import artifacts
from cmpso.pipeline.artifacts import Artifact
from cmpso.pipeline.dataset import SHIPPED, at_checkpoint, dataset_artifact
from cmpso.pipeline.report import figures
from cmpso.pipeline.training import MODEL_FILE, headline_table

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
img { max-width: 100%; margin-top: 1rem }
h2 { margin-top: 2.5rem } table { border-collapse: collapse }
th, td { padding: .25rem .9rem; border: 0; border-bottom: 1px solid #ccc; text-align: left }
"""


@dataclass(frozen=True)
class Study:
    dataset: Artifact
    training: Artifact
    model: Model


def _load_study(folder: PathLike | None) -> Study:
    source = SHIPPED if folder is None else Path(folder)
    if not (source / "dataset.parquet").is_file():
        raise InputError(f"{source} is not the folder of a finished `cmpso pipeline`")
    model = load_model(None if folder is None else source / MODEL_FILE)
    return Study(dataset_artifact(source), artifacts.load(source / "train.parquet", "train"), model)


def _image(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100, metadata={"Software": None})
    encoded = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{encoded}">'


def _section(title: str, text: str, *parts: Figure | pd.DataFrame) -> str:
    shown = (
        _image(part, title) if isinstance(part, Figure) else part.to_html(index=False, border=0)
        for part in parts
    )
    return f"<h2>{escape(title)}</h2>\n<p>{escape(text)}</p>\n" + "\n".join(shown)


def _scores(training: Artifact) -> pd.DataFrame:
    header, *rows = headline_table(training.table)
    return pd.DataFrame(rows, columns=header)


def _sections(study: Study) -> list[str]:
    final = at_checkpoint(study.dataset.table, None)
    features = final.groupby("problem", sort=False)[list(FEATURE_NAMES)].first()
    confusions = study.training.info["confusions"]
    sweeps = pd.DataFrame(study.dataset.info["sweeps"]).T.rename_axis("problem").reset_index()
    return [
        _section(
            "Which parameters do well",
            f"The mean rank over {len(features)} problems at the end of the runs. "
            "Parameters under the line are order-2 stable.",
            figures.rank_maps(final),
        ),
        _section(
            "The best region over time",
            "The best 3.3% of the configurations (100 of 3036) by mean rank, at each checkpoint.",
            figures.best_over_time(study.dataset.table),
        ),
        _section(
            "The problems in feature space",
            "These two numbers are all that a classifier knows of a problem.",
            figures.feature_space(features),
        ),
        _section(
            "The classifiers",
            "Choice rank is the mean true rank of what a classifier picks for a problem left out "
            "of its training; the lowest is chosen. A random stable configuration scores "
            f"{study.training.info['random_choice_rank']:.0f}.",
            _scores(study.training),
            *(figures.confusion_matrices(confusions, s) for s in next(iter(confusions.values()))),
        ),
        _section(
            "What the model calls Excellent",
            f"The stable configurations from which CMPSO draws, with the "
            f"{study.model.info.get('classifier')} model, at each training problem's features. "
            "Where it calls none Excellent, the best class present is used.",
            figures.model_picks(study.model, features),
        ),
        _section(
            "The sweep",
            "The settings behind each problem's ranks.",
            sweeps[["problem", "dim", "runs", "iterations", "particles", "update", "seed"]],
        ),
    ]


def write_report(path: PathLike, folder: PathLike | None = None) -> Study:
    """Write the page for a pipeline's folder; by default for the shipped data and model."""
    study = _load_study(folder)
    head = '<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>cmpso report</title>'
    page = [head, f"<style>{_STYLE}</style>", "<h1>cmpso report</h1>", *_sections(study), "</html>"]
    with atomic_write(path) as stream:
        stream.write("\n".join(page).encode())
    return study


def log_report(path: PathLike, study: Study, tracking_uri: str | None = None) -> str:
    """Attach the page to the study's own run, or to a new one if this store does not have it."""
    with store.connect(tracking_uri) as mlflow:
        try:
            run_id: str = mlflow.get_run(study.training.info["run_id"]).info.run_id
        except mlflow.MlflowException:
            with store.start_run(mlflow, "report") as run_id:
                mlflow.log_param("dataset_digest", study.training.info["dataset_digest"])
        mlflow.MlflowClient().log_artifact(run_id, str(path))
    return run_id
