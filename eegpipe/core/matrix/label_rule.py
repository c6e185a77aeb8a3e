"""How the labels of a feature matrix were made: from which column, and at which threshold."""

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Labels

# The entry of `info` that holds the rule, with a median as its number.
LABEL_RULE = "label_rule"


def label_rule(features: FeatureMatrix) -> Labels:
    """Return how the features' labels were made. It names no file, so a pipeline can keep it."""
    return Labels.checked(**features.info.get(LABEL_RULE, features.info.get("labels", {})))
