"""Landscape features: what a uniform sample says about a function's shape."""

from cmpso.features.landscape import FEATURE_NAMES, measure, sample_features

__all__ = ["FEATURE_NAMES", "measure", "sample_features"]
