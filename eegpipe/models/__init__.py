"""Classifiers, as scikit-learn estimators that take a FeatureMatrix or a plain array."""

from eegpipe.models.gfil import GFIL
from eegpipe.models.standardize import Standardize

__all__ = ["GFIL", "Standardize"]
