"""What a step is called in the record from which a methods section is written."""

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from eegpipe.models.on_signals import OnSignals
from eegpipe.models.wrapped import unwrapped
from eegpipe.networks.architectures import ARCHITECTURES
from eegpipe.networks.network import Network
from eegpipe.selection.by_model import SelectByModel

THEN = " > "
"""Between the steps of a pipeline that is itself a step."""


def kind_of(step: Any) -> str:
    """Return the class that does the work, inside whatever holds it."""
    step = unwrapped(step)
    if isinstance(step, SelectByModel | OnSignals):
        return kind_of(step.estimator)
    if isinstance(step, Pipeline):
        return THEN.join(kind_of(own) for _, own in step.steps if own not in (None, "passthrough"))
    if hasattr(step, "cv") and hasattr(step, "param_grid"):
        return f"{kind_of(step.estimator)}{THEN}GridSearchCV"
    if isinstance(step, Network):
        return ARCHITECTURES[step.architecture].name
    if isinstance(step, SVC) and step.kernel == "rbf":
        return "SVC (RBF)"
    return type(step).__name__
