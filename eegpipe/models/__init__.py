"""Classifiers and scaling steps, as scikit-learn estimators that take a FeatureMatrix or arrays."""

from eegpipe.models.center_bands import CenterBands
from eegpipe.models.gfil import GFIL
from eegpipe.models.standardize import Standardize

__all__ = ["GFIL", "CenterBands", "Standardize"]
