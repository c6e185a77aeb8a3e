"""The design of a feature matrix."""

from eegpipe.core.design.design import Design
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import dates_in


def design_of(features: FeatureMatrix) -> Design:
    """Return which rows belong together, with what the files say of when they were recorded."""
    return Design(features.rows, dates_in(features.info))
