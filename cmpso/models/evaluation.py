"""Scoring classifiers on rows that they have not seen, and on problems that they have not seen."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn import metrics
from sklearn.model_selection import LeaveOneGroupOut, StratifiedKFold

from cmpso.arrays import Flags, Floats, Integers
from cmpso.errors import InputError
from cmpso.models.classifiers import VOTE, VOTERS, TrainSettings, build
from cmpso.models.labels import LABELS, best_present
from cmpso.progress import progress_bar

# "cv" holds out a stratified fold of rows; "left_out" holds out every row of a problem.
SCHEMES = {"cv": "stratified folds", "left_out": "one problem left out"}

_CLASSES = list(range(len(LABELS)))


@dataclass(frozen=True)
class Examples:
    """A training set. Problems of one family are left out together."""

    inputs: Floats
    classes: Integers
    ranks: Floats
    problems: Integers
    families: Integers
    usable: Flags  # the configurations that CMPSO may pick


@dataclass(frozen=True)
class Score:
    metrics: dict[str, float]
    confusions: dict[str, list[list[int]]]  # scheme → [true class][predicted class]


def majority(predictions: Iterable[Integers]) -> Integers:
    """The most voted class of each row. The better class wins a tie, as in `VotingClassifier`."""
    votes = sum(np.eye(len(LABELS), dtype=int)[predicted] for predicted in predictions)
    return np.asarray(np.argmax(votes, axis=1))


def _splits(examples: Examples, settings: TrainSettings) -> dict[str, list[Any]]:
    if np.bincount(examples.classes).max() < settings.folds:
        rows = len(examples.classes)
        raise InputError(f"{rows} rows are too few for {settings.folds} folds; lower the folds")
    folds = StratifiedKFold(settings.folds, shuffle=True, random_state=settings.seed)
    with warnings.catch_warnings(action="ignore"):  # a rare class may miss some folds
        splits = {"cv": list(folds.split(examples.inputs, examples.classes))}
    if len(set(examples.families)) > 1:
        splits["left_out"] = list(
            LeaveOneGroupOut().split(examples.inputs, groups=examples.families)
        )
    return splits


def held_out_predictions(
    examples: Examples, settings: TrainSettings, jobs: int = 1, progress: bool = False
) -> dict[str, dict[str, Integers]]:
    """scheme → classifier → each row's class, from a fit that did not include the row."""
    splits = _splits(examples, settings)
    tasks = [(s, name, *split) for s in splits for split in splits[s] for name in settings.members]

    def predict(scheme: str, name: str, train: Integers, test: Integers) -> Any:
        fitted = build(name, settings).fit(examples.inputs[train], examples.classes[train])
        return scheme, name, test, fitted.predict(examples.inputs[test])

    found = {s: {n: np.empty_like(examples.classes) for n in settings.members} for s in splits}
    parallel = Parallel(jobs, prefer="threads", return_as="generator_unordered")
    with progress_bar("validate", len(tasks), shown=progress) as advance:
        for scheme, name, test, predicted in parallel(delayed(predict)(*task) for task in tasks):
            found[scheme][name][test] = predicted
            advance(1)
    if VOTE in settings.classifiers:  # its members were refitted inside each fold, above
        for by_name in found.values():
            by_name[VOTE] = majority(by_name[voter] for voter in VOTERS)
    return found


def choice_quality(examples: Examples, predicted: Integers) -> dict[str, float]:
    """How good the configurations that CMPSO would pick truly are, averaged over the problems."""
    rows = pd.DataFrame({"class": predicted, "rank": examples.ranks, "problem": examples.problems})
    rows = rows.assign(excellent=examples.classes == 0)[examples.usable]
    picked = rows[rows.groupby("problem")["class"].transform(best_present)]
    means = picked.groupby("problem")[["rank", "excellent"]].mean().mean()
    return {
        "choice_rank": float(means["rank"]),
        "choice_share_excellent": float(means["excellent"]),
    }


def score(examples: Examples, predictions: dict[str, Integers]) -> Score:
    """One classifier's metrics, from its held-out predictions in each scheme.

    MLflow lists metrics alphabetically, and these names put the deciding ones first.
    """
    figures, confusions = {}, {}
    for scheme, predicted in predictions.items():
        pair = (examples.classes, predicted)
        precision, recall, f1, support = metrics.precision_recall_fscore_support(
            *pair, labels=_CLASSES, zero_division=0
        )
        figures[f"{scheme}_accuracy"] = float(metrics.accuracy_score(*pair))
        figures[f"{scheme}_balanced_accuracy"] = float(recall[support > 0].mean())
        for measure, values in {"precision": precision, "recall": recall, "f1": f1}.items():
            for label, value in zip(LABELS, values.tolist(), strict=True):
                figures[f"per_class/{scheme}_{measure}/{label}"] = value
        confusions[scheme] = metrics.confusion_matrix(*pair, labels=_CLASSES).tolist()
    if "left_out" in predictions:
        figures |= choice_quality(examples, predictions["left_out"])
    return Score(figures, confusions)
