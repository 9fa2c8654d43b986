"""Letting a classifier choose the particles' parameters."""

from collections.abc import Mapping, Sequence

from cmpso.arrays import Floats
from cmpso.errors import InputError
from cmpso.models import LABELS, Model
from cmpso.models.labels import best_present
from cmpso.pso.stability import is_stable


def check_model(
    model: Model | None, method: str, features: Sequence[str], parameters: Sequence[str]
) -> Model:
    """Refuse, before any evaluation, a model that `method` could not use."""
    if (
        model is None
        or model.parameters != tuple(parameters)
        or set(model.features) - set(features)
    ):
        raise InputError(f"this model was not trained for the method {method!r}")
    if not is_stable(*model.configurations.T[:3]).any():
        raise InputError("this model knows no stable configuration")
    return model


def best_configurations(model: Model, features: Mapping[str, float]) -> tuple[Floats, int]:
    """The stable configurations in the best class that the model gives to any, and that class."""
    stable = is_stable(*model.configurations.T[:3])
    classes = model.classify(features)[stable]
    return model.configurations[stable][best_present(classes)], int(classes.min())


def class_report(chosen_class: int) -> dict[str, str]:
    label = LABELS[chosen_class]
    note = f"The model called no stable configuration {LABELS[0]}, so {label} ones were used."
    return {"label": label, "note": note} if chosen_class else {"label": label}
