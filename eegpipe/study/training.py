"""Fitting a method on all the labelled rows, with what a prediction will need to know of them."""

from dataclasses import replace

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Model
from eegpipe.evaluation.audit.check import examine_for_training
from eegpipe.methods.fitted import Judge
from eegpipe.methods.method import Method
from eegpipe.methods.tuning import best_setting, fit_each
from eegpipe.prediction.predictor import Predictor
from eegpipe.prediction.training_record import TrainingRecord
from eegpipe.prediction.usual_range import UsualRange
from eegpipe.runtime.notices import notify
from eegpipe.runtime.threads import single_threaded
from eegpipe.sources.labels import label_rule


def trained(method: Method, labelled: FeatureMatrix, model: Model) -> Predictor:
    """Audit the rows, and then tune, fit and calibrate the method on them."""
    aligned = model.adapt and model.align
    examined = examine_for_training(labelled, aligned=aligned, regression=method.regresses)
    examined.audit.enforce()
    features = method.inputs(examined.features)
    rebalance = aligned and model.rebalance and not method.regresses
    with single_threaded():
        setting = best_setting(method, features, adapt=False, group=None)
        twins = [method, method.unadapted()] if rebalance else [method]
        fits = [next(fit_each(twin, [setting], features, None, False)) for twin in twins]
        judges = Judge.each_of(fits, adapt=False, group=None)
    several = features.rows["subject"].nunique() > 1
    if several and judges[0].window and judges[0].held_out != "subject":
        notify(
            "A class has too few subjects to hold any out, so the probabilities were not "
            "calibrated on new people, and will be too sure of them."
        )
    shares = features.rows["label"].astype(str).value_counts(normalize=True)
    training = replace(
        TrainingRecord.of(features.columns, features.info, features.provenance),
        labels=label_rule(labelled),
        class_shares={} if method.regresses else shares.to_dict(),
        judges=tuple(judges),
        usual_range=UsualRange.of(features),
    )
    return Predictor._of([fit.pipeline for fit in fits], training)
