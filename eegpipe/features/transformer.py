"""The feature bank as a step of a scikit-learn pipeline."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self, TypeAlias

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from eegpipe.core.bands import BandSpec, follows_iaf
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Windowing
from eegpipe.features.engine.baselines import trial_iafs
from eegpipe.features.engine.signals import Signals, from_array, from_epochs
from eegpipe.features.extract import computing_of, extract_from
from eegpipe.features.registry import Request, expand
from eegpipe.io.objects import as_read, tell_set_aside
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify

Windows: TypeAlias = ArrayLike | mne.BaseEpochs | Sequence[mne.BaseEpochs]


class FeatureExtractor(TransformerMixin, BaseEstimator):
    """Transformer from windows of EEG to their features, for scikit-learn and MOABB.

    It gives the values that `extract` gives, and always one row for each window. The result is a
    `FeatureMatrix`, so that eegpipe's estimators behind it know each column's band and channel.
    Other estimators take that as they take a data frame. With ``set_output(transform="pandas")``
    it is a DataFrame, whose column names still tell the bands and channels.

    The windows are not cleaned. One that has a flat or non-finite channel gets a row of NaN, and a
    warning.

    Parameters
    ----------
    features : str, list of str or dict, default="de"
        Names or presets, or a mapping from names to options, as for `extract`.
    sfreq : float, default=None
        The sampling rate of an array in Hz, which needs it. Epochs bring their own.
    ch_names : list of str, default=None
        The channel names of an array. None names them "ch1", "ch2" and so on. Epochs bring their
        own, and their good EEG channels are used.
    unit : {"uV", "mV", "V"}, default="uV"
        The unit of an array's numbers. MNE's ``get_data()`` gives "V", and MOABB's paradigms "uV".
        Numbers that are implausible in this unit get a warning. Epochs bring their own unit.
    bands : str or dict, default="standard"
        The frequency bands, as for `extract`.
    iaf : float, default=None
        The individual alpha frequency in Hz, for the bands that follow it. With None, `fit`
        measures it on the training windows.
    n_jobs : int, default=None
        Threads to use. None is every core.

    Attributes
    ----------
    sfreq_ : float
        The sampling rate seen in `fit`.
    ch_names_ : list of str
        The channels seen in `fit`. Those of new Epochs are matched by name.
    pass_band_ : list of float
        The lowest and highest frequency of the training windows, to which the bands are trimmed.
    iaf_ : float or None
        The individual alpha frequency, if any band follows it.

    See Also
    --------
    extract : Cuts a recording into windows, and drops the damaged ones.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> import eegpipe as ep
    >>> x, y = 10 * np.random.default_rng(0).normal(size=(40, 3, 256)), np.arange(40) % 2
    >>> x[y == 1, 2] *= 2  # the second class has more power at O1
    >>> extractor = ep.FeatureExtractor("de", sfreq=128, ch_names=["Fz", "Cz", "O1"])
    >>> pipeline = make_pipeline(extractor, ep.models.Standardize(), ep.models.GRSLR()).fit(x, y)
    >>> extractor.get_feature_names_out()[0]
    'de:delta@Fz'
    >>> ep.importance(pipeline, by="channel").idxmax()
    'O1'
    """

    _makes_features = True  # by which the packages that load no MNE know it

    def __init__(
        self,
        features: Request = "de",
        *,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        unit: str = "uV",
        bands: BandSpec = "standard",
        iaf: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.features = features
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.unit = unit
        self.bands = bands
        self.iaf = iaf
        self.n_jobs = n_jobs

    def fit(self, X: Windows, y: ArrayLike | None = None) -> Self:
        """Check the settings, and note the windows' rate and channels.

        Parameters
        ----------
        X : mne.Epochs or array-like of shape (n_windows, n_channels, n_samples)
            The training windows. A list of Epochs is joined.
        y : array-like or None, default=None
            Ignored. It is accepted so that this step fits into a pipeline.

        Returns
        -------
        self
            The fitted transformer.
        """
        signals = self._signals(X)
        self.sfreq_, self.ch_names_ = signals.sfreq, list(signals.ch_names)
        self.pass_band_, self.iaf_ = list(signals.pass_band), self.iaf
        if self.iaf is None and follows_iaf({"bands": self.bands, **expand(self.features)}):
            self.iaf_ = float(trial_iafs(signals, self.n_jobs)[0])
        first = replace(signals, pieces=signals.pieces[:1], trials=signals.trials[:1])
        self._names = self._extracted(first, repeats=False).columns["name"].tolist()
        return self

    def transform(self, X: Windows) -> FeatureMatrix:
        """Compute the features of each window.

        Parameters
        ----------
        X : mne.Epochs or array-like of shape (n_windows, n_channels, n_samples)
            Windows with the rate and the channels seen in `fit`.

        Returns
        -------
        FeatureMatrix of shape (n_windows, n_features)
            Or the data frame that `set_output` asks for.
        """
        check_is_fitted(self)
        signals = self._as_in_training(self._signals(X))
        features = self._extracted(signals, repeats=True)
        if features.columns["name"].tolist() != self._names:
            raise InputError(
                f"Windows of {signals.data.shape[2]} samples give other columns than those of "
                "training did. Cut them to the same length."
            )
        if len(damaged := np.flatnonzero(~np.isfinite(features.values).all(axis=1))):
            notify(
                f"The features of window {listing(damaged)} (counted from 0) are NaN, as a channel "
                "is flat or not finite there. Drop those windows, or add a SimpleImputer."
            )
        return features

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Return the names of the columns, as "de:alpha@O1".

        Parameters
        ----------
        input_features : array-like or None, default=None
            Ignored, since windows have no columns.

        Returns
        -------
        ndarray of shape (n_features,)
            The names, in the order of the result.
        """
        check_is_fitted(self)
        return np.array(self._names, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _signals(self, X: Windows) -> Signals:
        if isinstance(X, list | tuple) and X and isinstance(X[0], mne.BaseEpochs):
            return self._joined(X)
        if not isinstance(X, mne.BaseEpochs):
            return self._of_array(X)
        if self.sfreq is not None and not np.isclose(self.sfreq, X.info["sfreq"]):
            raise SettingError(
                f"sfreq is {self.sfreq:g}, and the epochs are at {X.info['sfreq']:g} Hz. Leave "
                "sfreq out: it is for arrays."
            )
        read = as_read(X)
        tell_set_aside(X, read)
        signals = replace(from_epochs(read), event_time=0.0)
        if self.ch_names is not None and set(self.ch_names) != set(signals.ch_names):
            raise SettingError(
                f"ch_names is {listing(self.ch_names)}, and the epochs have "
                f"{listing(signals.ch_names)}. Leave it out, and choose with epochs.pick."
            )
        return signals

    def _of_array(self, X: ArrayLike) -> Signals:
        if np.ndim(X) != 3:
            raise InputError(
                "FeatureExtractor takes Epochs, or an array shaped (windows, channels, samples), "
                f"and not {type(X).__name__} of shape {np.shape(X)}. For a whole recording, use "
                "extract."
            )
        return from_array(X, self.sfreq, self.ch_names, None, unit=self.unit)

    def _joined(self, parts: Sequence[mne.BaseEpochs]) -> Signals:
        """scikit-learn's cross-validation cuts Epochs into a list with one for each window."""
        first = parts[0]
        if any(
            (part.ch_names, part.info["sfreq"], len(part.times))
            != (first.ch_names, first.info["sfreq"], len(first.times))
            for part in parts
        ):
            raise InputError("The Epochs in a list need the same channels, rate and length.")
        data = np.concatenate([part.get_data(copy=False, verbose="ERROR") for part in parts])
        tables = [part.metadata for part in parts if part.metadata is not None]
        metadata = pd.concat(tables, ignore_index=True) if len(tables) == len(parts) else None
        return self._signals(
            mne.EpochsArray(data, first.info, metadata=metadata, proj=False, verbose="ERROR")
        )

    def _as_in_training(self, signals: Signals) -> Signals:
        if not np.isclose(signals.sfreq, self.sfreq_):
            raise InputError(
                f"The windows are at {signals.sfreq:g} Hz, and those of training were at "
                f"{self.sfreq_:g} Hz. Resample them."
            )
        if signals.name == "array" and len(signals.ch_names) != len(self.ch_names_):
            raise InputError(
                f"The array has {len(signals.ch_names)} channels, and training had "
                f"{len(self.ch_names_)}."
            )
        if missing := [name for name in self.ch_names_ if name not in signals.ch_names]:
            raise InputError(
                f"The windows lack channel {listing(missing)}, which training had. A channel that "
                "is marked bad counts as missing."
            )
        order = [signals.ch_names.index(name) for name in self.ch_names_]
        return signals.of_channels(order)

    def _extracted(self, signals: Signals, *, repeats: bool) -> FeatureMatrix:
        low, high = self.pass_band_
        return extract_from(
            signals,
            Windowing(window=None),
            computing_of(self.features, self.bands, iaf=self.iaf_),
            iaf=self.iaf_,
            pass_band=(low, high),
            n_jobs=self.n_jobs,
            repeats=repeats,
            keep_faulty=True,
        )
