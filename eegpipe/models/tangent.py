"""Turning each band's covariance into features that a linear model can use."""

from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from eegpipe.core.matrix.estimator import Samples, StoredState, Transformed, TypedEstimator
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.models.sessions import session_rows
from eegpipe.runtime.errors import InputError, SettingError, listing, unknown
from eegpipe.solvers import riemann

LOG_EUCLIDEAN = "log-euclidean"
_METRICS = ("riemann", LOG_EUCLIDEAN)


class TangentSpace(OneToOneFeatureMixin, TransformerMixin, TypedEstimator):
    """Step that turns covariance matrices into features that suit a linear model.

    Covariance matrices lie on a curved surface, where straight-line distances mislead. This step
    flattens the surface around the training mean [1]_. Each band's matrix C becomes::

        log(M^-½ C M^-½)     with metric="riemann"
        log C − log M        with metric="log-euclidean"

    Here log is the matrix logarithm. For both metrics, M = exp(mean of log C) is the
    log-Euclidean mean [2]_ of at most 400 evenly spaced training samples. Entries off the
    diagonal are multiplied by √2, since each stands for two.

    Only the columns of the feature ``covariance`` change, and they keep their names. They must
    include every pair of their channels, and not be corrected by a baseline. A plain array has no
    such columns, and passes unchanged.

    Parameters
    ----------
    shrinkage : float, default=0.05
        A share a, from 0 to 1. C is first replaced by (1 − a) C + a t I, with t the mean of its
        diagonal and I the identity. This keeps the logarithm stable where C is singular, as after
        an average reference. Larger values damp both noise and differences.
    per_session : bool, default=False
        Give each session of each subject its own M [3]_. This needs a FeatureMatrix. A session
        that `fit` did not see gets the mean of its own samples in `transform`. As that uses
        unlabelled test data, it belongs behind ``--adapt``.
    metric : {"riemann", "log-euclidean"}, default="riemann"
        Which formula to use. The second lets the folds of an evaluation share the logarithms.

    Attributes
    ----------
    column_indices_ : list of ndarray of shape (n_channels, n_channels)
        For each band, the column that holds each entry of its matrix.
    whiteners_ : dict of str to list of ndarray of shape (n_channels, n_channels)
        The matrix M^-½ of each band. The only key is "all", or with `per_session` there is one
        for each subject and session.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Absent after a fit on a plain array.

    References
    ----------
    .. [1] A. Barachant et al. (2012). Multiclass brain-computer interface classification by
       Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), 920-928.
    .. [2] V. Arsigny et al. (2006). Log-Euclidean metrics for fast and simple calculus on
       diffusion tensors. Magnetic Resonance in Medicine 56(2), 411-421.
    .. [3] P. Zanini et al. (2018). Transfer learning: a Riemannian geometry framework with
       applications to brain-computer interfaces. doi:10.1109/TBME.2017.2742541

    Examples
    --------
    Two windows, in which the variance at F3 is half and twice its geometric mean:

    >>> from eegpipe import FeatureMatrix
    >>> from eegpipe.models import TangentSpace
    >>> pairs = {"first": ["F3", "F3", "F4"], "second": [None, "F4", None]}
    >>> columns = {"feature": "covariance", "band": "alpha", **pairs}
    >>> fm = FeatureMatrix([[1, 0, 1], [4, 0, 1]], columns)
    >>> TangentSpace(shrinkage=0).fit_transform(fm).values[:, 0].round(2)  # ln ½ and ln 2
    array([-0.69,  0.69])
    """

    def __init__(
        self, *, shrinkage: float = 0.05, per_session: bool = False, metric: str = "riemann"
    ) -> None:
        self.metric = metric
        self.shrinkage = shrinkage
        self.per_session = per_session

    def fit(self, X: Samples, y: ArrayLike | None = None) -> Self:
        """Learn the mean covariance matrix of each band.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            The training samples.
        y : array-like or None, default=None
            Ignored. It is accepted so that this step fits into a pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        values = self._fit_input(X)
        _refuse_corrected(X)
        if self.metric not in _METRICS:
            raise unknown("metric", self.metric, _METRICS)
        if self._number("shrinkage") > 1:
            raise SettingError(f"TangentSpace: shrinkage must be at most 1, not {self.shrinkage}.")
        names = getattr(self, "feature_names_in_", ())
        typed = self._column_fields["feature"] if self._column_fields else names
        has_any = any(name.startswith("covariance") for name in typed)
        self.column_indices_ = self._from_columns(_matrix_columns) if has_any else []
        sessions = session_rows(X, len(values), per_session=self.per_session)
        self.whiteners_ = {key: self._whiteners(values, rows) for key, rows in sessions.items()}
        return self

    def transform(self, X: Samples) -> Transformed:
        """Replace the covariance columns by their coordinates in the tangent space.

        Parameters
        ----------
        X : FeatureMatrix or array-like of shape (n_samples, n_features)
            Samples with the features seen in `fit`.

        Returns
        -------
        FeatureMatrix or ndarray of shape (n_samples, n_features)
            All columns, in the order seen in `fit`, as a FeatureMatrix if `X` is one.
        """
        values = self._input(X).copy()
        for key, rows in session_rows(X, len(values), per_session=self.per_session).items():
            whiteners = (
                self.whiteners_[key] if key in self.whiteners_ else self._whiteners(values, rows)
            )
            self._project(values, rows, whiteners)
        return self._typed_like(X, values)

    def __setstate__(self, state: StoredState) -> None:
        """Restore a stored step, also from version 1 of the pipeline file."""
        if "places_" in state:
            state["column_indices_"] = state.pop("places_")
        super().__setstate__({"metric": "riemann"} | state)

    def _project(self, values: np.ndarray, rows: np.ndarray, at: list[np.ndarray]) -> None:
        to_vectors = riemann.log_euclidean if self.metric == LOG_EUCLIDEAN else riemann.tangent
        for columns, whitening in zip(self.column_indices_, at, strict=True):
            for block in np.array_split(rows[:, None, None], 1 + len(rows) // 1000):
                values[block, columns] = to_vectors(self._shrunk(values[block, columns]), whitening)

    def _whiteners(self, values: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        sample = rows[riemann.spread_sample(len(rows)), None, None]
        by_band = (values[sample, columns] for columns in self.column_indices_)
        return [riemann.whitener(self._shrunk(matrices)) for matrices in by_band]

    def _shrunk(self, matrices: np.ndarray) -> np.ndarray:
        return riemann.shrink(matrices, self._number("shrinkage"))


def _refuse_corrected(X: Samples) -> None:
    if not isinstance(X, FeatureMatrix) or not (X.columns["feature"] == "covariance").any():
        return
    if X.provenance.features and X.provenance.features.baseline:
        raise SettingError(
            "A covariance that is corrected by its baseline is no covariance matrix, so "
            "TangentSpace cannot use it. Leave out the baseline, or the feature covariance."
        )


def _matrix_columns(columns: pd.DataFrame) -> list[np.ndarray]:
    """Return, for each band, the column that holds each entry of its matrix."""
    matrices = []
    for band, entries in columns[columns["feature"] == "covariance"].groupby("band", sort=False):
        both_ends = pd.concat([entries["first"], entries["second"].fillna(entries["first"])])
        channel_numbers, channels = pd.factorize(both_ends)
        i, j = channel_numbers.reshape(2, -1)
        indices = np.full((len(channels), len(channels)), -1)
        indices[i, j] = indices[j, i] = entries.index
        if missing := [
            f"{channels[a]}-{channels[b]}" for a, b in np.argwhere(np.triu(indices < 0))
        ]:
            n_pairs = len(channels) * (len(channels) + 1) // 2
            raise InputError(
                f"TangentSpace needs the covariance of each pair of channels, and band {band!r} "
                f"lacks {len(missing)} of {n_pairs}: {listing(missing)}. Select features after "
                "TangentSpace, or keep whole channels with fm.select(channel=[...])."
            )
        matrices.append(indices)
    return matrices
