"""Which bands, channels and features a fitted model relies on."""

from collections.abc import Hashable
from typing import Literal

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from eegpipe.core.matrix.columns import columns_from_names
from eegpipe.core.matrix.estimator import shares
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.sensitivity import Probe, extra_losses, pattern_weights, steps_of
from eegpipe.methods.target import with_target
from eegpipe.runtime.errors import InputError, SettingError, listing, unknown
from eegpipe.runtime.notices import notify
from eegpipe.selection.selector import Selector

KINDS = ("weights", "patterns", "permutation")
GROUPINGS = ("band", "channel", "feature", "column")


def importance(
    model: BaseEstimator,
    *,
    by: str = "band",
    label: Hashable = None,
    kind: Literal["weights", "patterns", "permutation"] = "weights",
    features: FeatureMatrix | None = None,
    target: str | None = None,
) -> pd.Series:
    """Return the share of a fitted model's weight on each band, channel, feature or column.

    A fitted model has weights also if it predicts nothing. Read them only once `evaluate` has
    shown that it beats chance.

    Parameters
    ----------
    model : estimator
        An estimator, Pipeline or grid search that was fitted on a FeatureMatrix.
    by : {"band", "channel", "feature", "column"}, default="band"
        What gets a share. A pair's weight is split between its two electrodes. Columns that have
        no band are left out of the shares by band.
    label : hashable, default=None
        A class, for the weight that speaks for or against that class alone. None is all classes
        together, which is all that permutation offers.
    kind : {"weights", "patterns", "permutation"}, default="weights"
        What is shared out:

        - "weights" are the model's own, which also go to columns that only cancel noise.
        - "patterns" are each column's squared correlation with the model's output [1]_, which
          shows where the effect is. One that chance alone could give counts as 0.
        - "permutation" is the score that is lost when a group's values come from random rows.
    features : FeatureMatrix, default=None
        For patterns, the training rows. For permutation, labelled rows that were not trained on.
        Weights need none.
    target : str, default=None
        For permutation, the column of the rows that the model predicts, if it is not `label`.

    Returns
    -------
    pandas.Series
        Shares that sum to 1, by name and largest first. For permutation, the losses themselves,
        in balanced accuracy or absolute error, are in its ``attrs["loss"]``.

    Raises
    ------
    EegpipeError
        If the kind needs `features` and has none; or, for weights, if the model has none, is not
        fitted, or was fitted on a plain array.

    See Also
    --------
    patterns : The activation pattern of each column, with its sign.

    References
    ----------
    .. [1] S. Haufe et al. (2014). On the interpretation of weight vectors of linear models in
       multivariate neuroimaging. NeuroImage 87, 96-110. doi:10.1016/j.neuroimage.2013.10.067

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(200, 2))
    >>> fm = ep.FeatureMatrix(X, {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"})
    >>> model = ep.models.GFIL().fit(fm, X[:, 1] > 0)  # only gamma matters
    >>> ep.importance(model, by="band").round(1).to_dict()
    {'gamma': 1.0, 'alpha': 0.0}
    """
    if kind not in KINDS:
        raise unknown("kind of importance", kind, KINDS)
    if by not in GROUPINGS:
        raise unknown("grouping", by, GROUPINGS)
    if kind == "weights":
        columns, weights = column_weights(model)
    elif features is None:
        raise SettingError(f"Importance by {kind} needs rows to try the model on. Give features=.")
    elif kind == "permutation":
        if label is not None:
            raise SettingError("Importance by permutation is for all classes together.")
        return _by_permutation(model, with_target(features, target), by)
    else:
        probe = Probe.of(model, features)
        prepared = probe.prepared(features)
        columns, weights = prepared.columns, pattern_weights(probe, prepared)
    if label is not None and label not in weights:
        raise unknown("class with weights of its own", label, list(weights)[1:])
    return total_by(columns, weights[label], by)


def patterns(model: BaseEstimator, features: FeatureMatrix) -> pd.DataFrame:
    """Return how each column changes with what a model detects: its activation pattern.

    With X the features and S the model's outputs, the pattern [1]_ is::

        A = cov(X, S) cov(S)⁻¹

    Unlike a weight, this is 0 for a column that only cancels noise, and its sign says which way
    the column moves.

    Parameters
    ----------
    model : estimator
        A fitted classifier, regressor, Pipeline or grid search.
    features : FeatureMatrix
        The rows that it was fitted on.

    Returns
    -------
    pandas.DataFrame
        A row for each column, with its `name`, `feature`, `band` and `channel`. Then a column for
        each class, or `prediction` for a regression, in the feature's units for one unit of that
        output. Covariances are those behind `TangentSpace`.

    References
    ----------
    .. [1] S. Haufe et al. (2014). On the interpretation of weight vectors of linear models in
       multivariate neuroimaging. NeuroImage 87, 96-110. doi:10.1016/j.neuroimage.2013.10.067

    Examples
    --------
    >>> import eegpipe as ep
    >>> fm = ep.FeatureMatrix([[0, 0], [1, 1], [2, 0], [3, 1]])  # signal + noise, and the noise
    >>> model = ep.models.RidgeRegressor(alpha=1e-9).fit(fm, [0, 0, 1, 1])
    >>> model.coef_.round(2), ep.patterns(model, fm)["prediction"].abs().round(2).tolist()
    (array([ 0.5, -0.5]), [2.0, 0.0])
    """
    probe = Probe.of(model, features, scaled=False)
    prepared = probe.prepared(features)
    outputs = probe.outputs(prepared)
    S, X = (part - part.mean(axis=0) for part in (outputs.to_numpy(), prepared.values))
    A = np.linalg.lstsq(S, X, rcond=1e-8)[0]
    described = prepared.columns[["name", "feature", "band", "channel"]]
    return pd.concat([described, pd.DataFrame(A.T, columns=outputs.columns)], axis=1)


def _by_permutation(model: BaseEstimator, features: FeatureMatrix, by: str) -> pd.Series:
    if features.rows["label"].isna().any():
        raise InputError("Importance by permutation needs a label for every row.")
    probe = Probe.of(model, features)
    prepared, classes = probe.prepared(features), getattr(probe.tail[-1], "classes_", None)
    if classes is not None and (strange := set(features.labels) - set(classes)):
        raise InputError(
            f"The rows are labelled {listing(strange)}, and the model predicts {listing(classes)}. "
            "Name the right column with target=."
        )
    weights = probe.task.loss_weights(features.rows)
    drops = {name: weights @ extra for name, extra in extra_losses(probe, prepared, prepared, by)}
    if not drops:
        raise InputError(f"None of the model's columns has a {by}.")
    if max(drops.values()) <= 0:
        notify(f"No {by} costs the model anything on these rows, so their shares mean nothing.")
    result = shares_of_drops(pd.Series(drops)).rename_axis(by)
    result.attrs["loss"] = {name: float(drops[name]) for name in result.index}
    return result


def shares_of_drops(drops: pd.Series) -> pd.Series:
    """Return the losses of score as shares, largest first. A gain counts as no loss."""
    own = pd.Series(shares(drops.clip(lower=0).to_numpy()), drops.index, name="importance")
    return own.sort_values(ascending=False, kind="stable")


def column_weights(model: BaseEstimator) -> tuple[pd.DataFrame, dict[Hashable, np.ndarray]]:
    """The columns that went into a model, and their weights: under None overall, then by class."""
    weights = input_weights(model)
    first = steps_of(model)[0]
    typed = getattr(first, "columns_", None)
    return columns_from_names(first.feature_names_in_) if typed is None else typed, weights


def input_weights(model: BaseEstimator) -> dict[Hashable, np.ndarray]:
    """Return the weights of `column_weights` alone."""
    steps = steps_of(model)
    try:
        check_is_fitted(steps[-1])
    except NotFittedError:
        raise InputError("The model has no importance before it is fitted.") from None
    names = [_input_names(steps[0])]
    if chooser := [i for i, step in enumerate(steps) if isinstance(step, Selector)]:
        steps = steps[: chooser[-1] + 1]  # a selector's importance is its own, as GRMOR's θ
    while steps and not (weights := _own_weights(steps[-1])):
        steps.pop()  # a model without weights, such as k-NN, relies on what its selector chose
    if not steps:
        raise InputError(
            f"{type(steps_of(model)[-1]).__name__} gives no weights to its features. Use the kind "
            "'patterns' or 'permutation'."
        )
    if len(steps) < len(steps_of(model)) and hasattr(steps[-1], "get_support"):
        kept = steps[-1].get_support()  # the model never sees the other columns
        weights = {
            key: np.where(kept, w if w[kept].any() else 1.0, 0.0) for key, w in weights.items()
        }
    for step in steps[:-1]:
        if not hasattr(step, "get_feature_names_out"):
            raise InputError(
                "A step before the model does not say which columns it passes on. Give it "
                "get_feature_names_out, or use the kind 'patterns' or 'permutation'."
            )
        names.append(step.get_feature_names_out(names[-1]))
    for step, before, after in reversed(list(zip(steps, names, names[1:], strict=False))):
        weights = {key: _trace_back(step, before, after, w) for key, w in weights.items()}
    return {key: shares(w) for key, w in weights.items()}


def total_by(columns: pd.DataFrame, weights: np.ndarray, by: str) -> pd.Series:
    """Weights of columns summed into shares, largest first."""
    totals = share_table(columns, weights[np.newaxis], by)[0].rename("importance")
    return totals.sort_values(ascending=False, kind="stable")


def clearly_above_equal(totals: pd.Series) -> pd.Series:
    """Return whether each share is one and a half times an equal one, and half the largest."""
    return totals >= max(1.5 / len(totals), totals.max() / 2)


def share_table(columns: pd.DataFrame, weights: np.ndarray, by: str) -> pd.DataFrame:
    """Return each group's share (rows) in each of several rows of `weights` (columns)."""
    if by not in GROUPINGS:
        raise unknown("grouping", by, GROUPINGS)
    keys = columns["name" if by == "column" else by]
    if by == "channel":
        keys = pd.concat([columns["first"], columns["second"].fillna(columns["first"])])
        weights = np.tile(weights, 2)
    totals = pd.DataFrame(weights.T).groupby(keys.to_numpy(), sort=False).sum()
    if totals.empty:
        raise InputError(f"None of the model's columns has a {by}.")
    return pd.DataFrame(shares(totals.to_numpy().T).T, totals.index.rename(by))


def _input_names(step: BaseEstimator) -> np.ndarray:
    if not hasattr(step, "feature_names_in_"):
        raise InputError(
            "The model was fitted on a plain array, so its columns have no bands or channels. "
            "Fit it on the FeatureMatrix itself."
        )
    return np.asarray(step.feature_names_in_)


def _own_weights(step: BaseEstimator) -> dict[Hashable, np.ndarray]:
    coef = getattr(step, "coef_", None)
    weights: dict[Hashable, np.ndarray] = {}
    if hasattr(step, "feature_importances_"):
        weights[None] = step.feature_importances_
    elif coef is not None:
        weights[None] = np.linalg.norm(np.atleast_2d(coef), axis=0)
    classes = getattr(step, "classes_", np.array([])).tolist()
    coef = getattr(step, "label_importances_", coef)
    # A kernel SVM keeps a row for each pair of classes, which for three classes is also three.
    if coef is not None and len(coef) == len(classes) and not hasattr(step, "support_vectors_"):
        weights.update(zip(classes, np.abs(coef), strict=True))
    return weights


def _trace_back(
    step: BaseEstimator, before: np.ndarray, after: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Weights on a step's outputs, as weights on its inputs."""
    if isinstance(step, PCA):
        return weights @ step.components_**2
    if np.array_equal(before, after):
        return weights
    positions = pd.Index(before).get_indexer(after)
    if (positions < 0).any():
        raise InputError(
            f"{type(step).__name__} mixes its columns, so none has a weight of its own."
        )
    return np.bincount(positions, weights, minlength=len(before))
