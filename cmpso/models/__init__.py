"""Performance classifiers. This top level needs NumPy alone."""

from cmpso.models.labels import LABELS
from cmpso.models.loading import load_model
from cmpso.models.model import Model

__all__ = ["LABELS", "Model", "load_model"]
