"""Checking that rows are one person's labelled data, and fitting a saved pipeline to them."""

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.fitted import FittedMethod
from eegpipe.methods.personal.fitting import personalized
from eegpipe.prediction.new_sessions import as_new_sessions
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.threads import single_threaded


def fitted_to_person(fitted: FittedMethod, features: FeatureMatrix) -> FittedMethod:
    """Return the method fitted to those of the rows that have a label."""
    rows, names = features.rows, listing(features.rows["recording"].unique(), limit=3)
    if not (labelled := rows["label"].notna().to_numpy()).any():
        raise InputError(
            f"{names}: has no labels, and personalising needs them. Give a manifest with the "
            "columns path and label, or name the events with --events."
        )
    if len(subjects := rows["subject"][labelled].unique()) > 1:
        raise InputError(
            f"{names}: these are of the subjects {listing(subjects, limit=4)}, and a pipeline is "
            "fitted to one person. To see what personalising gains in a study, run eegpipe "
            "evaluate with --personalize."
        )
    own = features[labelled]
    try:
        with single_threaded():
            return personalized(fitted, as_new_sessions(own) if fitted.adapts else own)
    except InputError as error:
        raise InputError(f"{names}: {error}") from None
