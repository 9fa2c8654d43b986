"""The stages from a sweep to a registered model: sweep, rank, features, train, select."""

from cmpso.pipeline.dataset import export_dataset, load_dataset
from cmpso.pipeline.executors import Execution
from cmpso.pipeline.settings import PipelineSettings, load_settings
from cmpso.pipeline.stages import STAGES, Pipeline, load_sweep

__all__ = [
    "STAGES",
    "Execution",
    "Pipeline",
    "PipelineSettings",
    "export_dataset",
    "load_dataset",
    "load_settings",
    "load_sweep",
]
