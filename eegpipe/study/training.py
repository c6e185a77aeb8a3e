"""Fitting a method on all the labelled rows, with what a prediction will need to know of them."""

from dataclasses import replace

from eegpipe.core.matrix.label_rule import label_rule
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.sections import Settings
from eegpipe.evaluation.audit.check import examine_for_training
from eegpipe.evaluation.splitters import inner_level, named_protocol
from eegpipe.methods.method import Method
from eegpipe.methods.own_features import missing_features, without_corrected_covariances
from eegpipe.methods.skipped_steps import skipped_by
from eegpipe.methods.training_set import TrainingSet
from eegpipe.methods.tuning import not_tuned
from eegpipe.prediction.predictor import Predictor
from eegpipe.prediction.training_record import TrainingRecord
from eegpipe.prediction.usual_range import UsualRange
from eegpipe.runtime.notices import notify
from eegpipe.runtime.threads import single_threaded


def trained(
    method: Method, labelled: FeatureMatrix, settings: Settings, *, alone: bool
) -> Predictor:
    """Audit the rows, and then fit the method on them as a fold of `evaluate` does.

    `alone` says that it is the study's only method.
    """
    examined = examine_for_training(labelled, settings)
    examined.audit.enforce()
    for doubt in [] if settings.features.names else missing_features([method], labelled):
        notify(doubt)
    (method,) = without_corrected_covariances([method], labelled)
    if alone:  # what the others would have taken needs no word
        tell_idle(settings.model, skipped_by([method], settings.model, labelled))
    features, protocol = method.inputs(examined.features), settings.evaluation.protocol
    level = inner_level(named_protocol(protocol, settings) if protocol else None)
    with single_threaded():
        fitted = method.fit(TrainingSet(features, method.task, level=level), rehearse=True)
    if not fitted.tuned:
        notify(not_tuned([method.name]))
    several = features.rows["subject"].nunique() > 1
    if several and fitted.calibration and fitted.held_out not in ("subject", "stimulus"):
        notify(
            "A class has too few subjects to hold any out, so the probabilities were not "
            "calibrated on new people, and will be too sure of them."
        )
    shares = features.rows["label"].astype(str).value_counts(normalize=True)
    training = replace(
        TrainingRecord.of(features.columns, features.info, features.provenance),
        labels=label_rule(labelled),
        class_shares=shares.to_dict() if method.task.kind == "classes" else {},
        usual_range=UsualRange.of(features),
    )
    return Predictor._of(fitted, training)
