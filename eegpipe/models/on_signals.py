"""Letting an estimator that takes windows of EEG be a model like any other."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import ClassifierTags, RegressorTags, Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from eegpipe.core.matrix.columns import columns_from_names, locate_columns
from eegpipe.core.matrix.estimator import Samples
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.matrix.signal_grid import SIGNAL, SignalGrid, windows_in
from eegpipe.models.own_code import groups_for, makes_features, parts_of
from eegpipe.models.sessions import session_rows
from eegpipe.models.wrapped import WrappedClassifier, WrappedRegressor
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.shared_rows import private_copy
from eegpipe.solvers import riemann

# An average reference makes the covariance of the channels singular.
_SHRINKAGE = 0.02


def _offers(method: str) -> Callable[["OnSignals"], bool]:
    return lambda self: hasattr(self.estimator, method)


class OnSignals(BaseEstimator):
    """Model that hands the windows' own samples to an estimator, such as CSP or a network.

    It takes the feature ``signal`` from a FeatureMatrix, and leaves any other column aside. The
    estimator gets an array of shape (windows, channels, samples) in µV, and nothing scales it
    before. A study extracts that feature by itself. This is a classifier, unless the estimator is
    a regressor.

    If the estimator's ``fit`` has an argument `sfreq`, `ch_names` or `groups`, it gets those too.
    The groups are the subjects, or else the sessions, blocks or trials, for a validation inside
    the training rows. A search whose ``cv`` splits by groups gets them as well.

    Parameters
    ----------
    estimator : estimator
        Any object with ``fit`` and ``predict`` that takes such an array. Each fit works on a copy.
    per_session : bool, default=False
        Whiten each session of each subject by the mean covariance of its own channels, which is
        Euclidean alignment [1]_. As that uses unlabelled test data, it belongs behind ``--adapt``,
        which sets it.
    random_state : int, default=None
        Seeds torch, if the estimator is a network of skorch. `evaluate` and `train` set it.

    Attributes
    ----------
    model_ : estimator
        What holds `estimator_`, and codes the labels if that needs them as 0, 1 and so on.
    ch_names_ : list of str or None
        The channels in the order of the array. If the signal was split into bands, each band of a
        channel counts as a channel, as "alpha@O1". None after a fit on a plain array.
    sfreq_ : float or None
        The sampling rate in Hz. None after a fit on a plain array.
    whiteners_ : dict of str to ndarray of shape (n_channels, n_channels)
        With `per_session`, the matrix by which each training session is multiplied.
    amplitude_ : float
        With `per_session`, the amplitude in µV that every whitened channel is given.

    References
    ----------
    .. [1] H. He and D. Wu (2020). Transfer learning for brain-computer interfaces: a Euclidean
       space data alignment approach. IEEE Transactions on Biomedical Engineering 67(2), 399-410.

    Examples
    --------
    >>> import numpy as np
    >>> from mne.decoding import CSP
    >>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    >>> from sklearn.pipeline import make_pipeline
    >>> import eegpipe as ep
    >>> x, y = 10 * np.random.default_rng(0).normal(size=(60, 4, 128)), np.arange(60) % 2
    >>> x[y == 1, 2] *= 2  # the second class has more power in one channel
    >>> fm = ep.extract(x, "signal", sfreq=128)
    >>> model = ep.models.OnSignals(make_pipeline(CSP(2), LinearDiscriminantAnalysis()))
    >>> model.fit(fm[:40], y[:40]).score(fm[40:], y[40:])
    1.0
    >>> model.estimator_[0].filters_.shape
    (4, 4)
    """

    def __init__(
        self, estimator: Any, *, per_session: bool = False, random_state: int | None = None
    ) -> None:
        self.estimator = estimator
        self.per_session = per_session
        self.random_state = random_state

    def __sklearn_clone__(self) -> Self:
        params = self.get_params(deep=False)
        return type(self)(**params | {"estimator": clone(self.estimator, safe=False)})

    @property
    def estimator_(self) -> Any:
        """The fitted copy of the estimator."""
        return self.model_.model_

    @property
    def classes_(self) -> np.ndarray:
        """The class labels of a fitted classifier, in the order of its scores."""
        return self.model_.classes_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the signal's columns. Absent after a fit on a plain array."""
        if self._names is None:
            raise AttributeError("feature_names_in_")
        return self._names.ravel().astype(object)

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Fit a copy of the estimator to the windows.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_windows, n_channels, n_samples)
            The training windows: a matrix with the feature ``signal``, or the samples in µV.
        y : array-like of shape (n_windows,)
            The class or the rating of each window.

        Returns
        -------
        self
            The fitted model.
        """
        if not all(hasattr(self.estimator, method) for method in ("fit", "predict")):
            raise SettingError(
                f"OnSignals needs an estimator with fit and predict, not {self.estimator!r}. Put a "
                "transformer such as CSP before a classifier, with make_pipeline."
            )
        self._keep_grid(X)
        windows, self.whiteners_ = self._windows(X), {}
        if self.per_session:
            self.amplitude_ = float(windows[riemann.spread_sample(len(windows))].std(axis=2).mean())
            sessions = session_rows(X, len(windows), per_session=True)
            self.whiteners_ = {key: self._whitener(windows, rows) for key, rows in sessions.items()}
        known = {"sfreq": self.sfreq_, "ch_names": self.ch_names_}
        more = {k: v for k, v in known.items() if v and has_fit_parameter(self.estimator, k)}
        wrapper = WrappedRegressor if is_regressor(self) else WrappedClassifier
        self.model_ = wrapper(_with_extractors_told(self.estimator, known), self.random_state).fit(
            self._aligned(X, windows), y, **more, **groups_for(self.estimator, X, y)
        )
        return self

    def predict(self, X: Samples) -> np.ndarray:
        """Predict the class or the rating of each window.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_windows, n_channels, n_samples)
            Windows like those seen in `fit`. The channels of a matrix are matched by name.

        Returns
        -------
        ndarray of shape (n_windows,)
            The estimator's predictions.
        """
        windows = self._input(X)
        return self.model_.predict(windows)

    def class_scores(self, X: Samples) -> np.ndarray:
        """Compute a score for each window and class, from whatever the estimator offers.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_windows, n_channels, n_samples)
            Windows like those seen in `fit`.

        Returns
        -------
        ndarray of shape (n_windows, n_classes)
            Its probabilities, or else its decision values, or else 1 for the class that it chose.
        """
        windows = self._input(X)
        return self.model_.class_scores(windows)

    @available_if(_offers("predict_proba"))
    def predict_proba(self, X: Samples) -> np.ndarray:
        """Return the estimator's own probabilities, if it has any.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_windows, n_channels, n_samples)
            Windows like those seen in `fit`.

        Returns
        -------
        ndarray of shape (n_windows, n_classes)
            In the order of `classes_`.
        """
        return self.class_scores(X)

    @available_if(_offers("decision_function"))
    def decision_function(self, X: Samples) -> np.ndarray:
        """Return the estimator's own decision values, if it has any.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_windows, n_channels, n_samples)
            Windows like those seen in `fit`.

        Returns
        -------
        ndarray of shape (n_windows, n_classes) or (n_windows,)
            With two classes, a positive value stands for ``classes_[1]``.
        """
        windows = private_copy(self._input(X))
        return self.estimator_.decision_function(windows)

    def score(self, X: Samples, y: ArrayLike) -> float:
        """Return the accuracy of a classifier, or the R² of a regressor.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_windows, n_channels, n_samples)
            Windows like those seen in `fit`.
        y : array-like of shape (n_windows,)
            Their true classes or ratings.

        Returns
        -------
        float
            The score, which is 1 at best.
        """
        return float((r2_score if is_regressor(self) else accuracy_score)(y, self.predict(X)))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.target_tags.required = True
        if isinstance(self.estimator, BaseEstimator) and is_regressor(self.estimator):
            tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags()
        else:
            tags.estimator_type, tags.classifier_tags = "classifier", ClassifierTags()
        return tags

    def _keep_grid(self, X: Samples) -> None:
        self._names, self.ch_names_, self.sfreq_ = None, None, None
        if (columns := _columns_of(X)) is None:
            return
        _refuse_averaged(X)
        grid = SignalGrid.of(columns)
        self._names = columns["name"].to_numpy(dtype=str)[grid.positions]
        self.ch_names_, self.sfreq_ = grid.ch_names, grid.sfreq

    def _input(self, X: Samples) -> np.ndarray:
        check_is_fitted(self, "model_")
        return self._aligned(X, self._windows(X))

    def _windows(self, X: Samples) -> np.ndarray:
        if not isinstance(X, FeatureMatrix | pd.DataFrame):
            if hasattr(X, "get_data"):  # whose samples are in volts
                raise InputError('OnSignals takes no Epochs. Give it extract(epochs, "signal").')
            if np.ndim(X) != 3:
                raise InputError(
                    "OnSignals takes a FeatureMatrix, or an array shaped (windows, channels, "
                    f"samples), and not one of shape {np.shape(X)}. Put any scaler inside it."
                )
            return np.asarray(X)
        if self._names is None:
            raise InputError("OnSignals was fitted on a plain array, and so takes only arrays.")
        names = X.columns["name"] if isinstance(X, FeatureMatrix) else X.columns
        positions = locate_columns(self.feature_names_in_, names)
        if (positions < 0).any():
            missing = listing(self.feature_names_in_[positions < 0], limit=4)
            raise InputError(f"The features lack columns seen in fit: {missing}.")
        return windows_in(X.to_numpy(), positions.reshape(self._names.shape))

    def _aligned(self, X: Samples, windows: np.ndarray) -> np.ndarray:
        if not self.per_session:
            return windows
        aligned = np.empty(windows.shape)
        for key, rows in session_rows(X, len(windows), per_session=True).items():
            known = self.whiteners_.get(key)
            whitener = self._whitener(windows, rows) if known is None else known
            aligned[rows] = whitener @ windows[rows]
        return aligned

    def _whitener(self, windows: np.ndarray, rows: np.ndarray) -> np.ndarray:
        some = windows[rows[riemann.spread_sample(len(rows))]]
        some = some - some.mean(axis=2, keepdims=True)
        covariance = (some @ some.swapaxes(1, 2)).mean(axis=0, keepdims=True) / some.shape[2]
        return self.amplitude_ * riemann.whitener(riemann.shrink(covariance, _SHRINKAGE))


def on_signals(model: object) -> bool:
    """Whether a model is an `OnSignals`, or a search or pipeline around one."""
    return any(isinstance(part, OnSignals) for part in parts_of(model))


def _with_extractors_told(estimator: Any, known: dict[str, Any]) -> Any:
    """Return a copy in which any `FeatureExtractor` has the rate and names, if it had none."""
    estimator = clone(estimator, safe=False)
    for part in filter(makes_features, parts_of(estimator)):
        part.set_params(**{k: value for k, value in known.items() if getattr(part, k) is None})
    return estimator


def _columns_of(X: Samples) -> pd.DataFrame | None:
    if isinstance(X, pd.DataFrame):
        return columns_from_names(X.columns)
    return X.columns if isinstance(X, FeatureMatrix) else None


def _refuse_averaged(X: Samples) -> None:
    """The rhythms of neighbouring windows are not in phase, and cancel in their mean."""
    made = X.provenance.features if isinstance(X, FeatureMatrix) else None
    if made and made.smooth and (not made.smooth_only or SIGNAL in made.smooth_only):
        raise SettingError(
            "Smoothing has averaged the samples of neighbouring windows, which leaves no EEG for a "
            "model on signals. Leave it out, or list the other features in features.smooth_only."
        )
    if made and made.baseline:
        raise SettingError(
            "features.baseline has corrected each window by the waveform of a rest, which only "
            "adds noise for a model on signals. Score that model in a run without it."
        )
    if made and made.aggregate:
        raise SettingError(
            "features.aggregate has averaged the samples of a trial's windows, which leaves no EEG "
            "for a model on signals. Leave it out, or give --window none."
        )
