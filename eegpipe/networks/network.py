"""A network of braindecode as a scikit-learn estimator on (windows, channels, samples)."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, special
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.class_weight import compute_class_weight

from eegpipe.core.design.folds import assign_folds
from eegpipe.networks.architectures import ARCHITECTURES
from eegpipe.networks.libraries import braindecode_models
from eegpipe.runtime.errors import InputError, SettingError

_HELD_OUT = 5  # one group in so many
_MOST_FOR_SCALE, _BLOCK = 400, 256  # windows
_LEAST_GAIN = 1.05  # of the rate, for which thinning is worth a copy


class Network(BaseEstimator):
    """What the classifier and the regressor share. It is used through `OnSignals`.

    Each window loses its channels' means, and each channel is divided by its usual amplitude in
    training. AdamW then trains the network, until the loss on held-out groups stops falling.

    Parameters
    ----------
    architecture : {"eegnet", "shallow-convnet", "tsception"}
    sfreq : float
        The rate in Hz to which faster windows are thinned.
    max_epochs, patience : int
        The most passes over the windows, and the most without a lower held-out loss.
    learning_rate, weight_decay, batch_size
        Those of AdamW.
    dropout : float or None
        None is braindecode's default for the network.
    class_weight : {"balanced", None}
    device : str
        As torch names it. "auto" is a GPU if there is one.
    verbose : bool
        Whether progress is shown.

    Attributes
    ----------
    weights_ : dict of str to ndarray
        The network's state at its best epoch. It is all that is kept, so no pickle is needed.
    losses_ : ndarray of shape (n_epochs, 2)
        The loss on the training windows and on the held-out ones, which is NaN without any.
    held_out_ : ndarray
        The groups on which training was stopped.
    """

    def __init__(
        self,
        architecture: str = "eegnet",
        *,
        sfreq: float = 128.0,
        max_epochs: int = 100,
        patience: int = 8,
        learning_rate: float = 0.002,
        weight_decay: float = 0.01,
        batch_size: int = 32,
        dropout: float | None = None,
        class_weight: Literal["balanced"] | None = None,
        device: str = "auto",
        verbose: bool = True,
        random_state: int = 0,
    ) -> None:
        self.architecture = architecture
        self.sfreq = sfreq
        self.max_epochs = max_epochs
        self.patience = patience
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.batch_size = batch_size
        self.dropout = dropout
        self.class_weight = class_weight
        self.device = device
        self.verbose = verbose
        self.random_state = random_state

    def fit(
        self,
        X: np.ndarray,
        y: ArrayLike,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        groups: np.ndarray,
    ) -> Self:
        """Train on windows in µV at the rate `sfreq`, and hold out a fifth of the `groups`."""
        braindecode_models()
        from eegpipe.networks import training

        self._check_numbers()
        targets, class_weights = self._targets(np.asarray(y))
        thinning = Fraction(self.sfreq / sfreq if sfreq > _LEAST_GAIN * self.sfreq else 1)
        self.thinning_ = list(thinning.limit_denominator(1000).as_integer_ratio())
        self.sfreq_ = sfreq * self.thinning_[0] / self.thinning_[1]
        self.channels_ = ARCHITECTURES[self.architecture].channels(ch_names)
        windows, held_out = self._thinned(X), self._held_out(groups, targets)
        some = windows[:: 1 + len(windows) // _MOST_FOR_SCALE][:, self.channels_]
        amplitudes = np.median(some.std(axis=2), axis=0)
        self.scales_ = 1 / np.where(amplitudes > 0, amplitudes, 1.0)
        self.n_samples_, self.held_out_ = windows.shape[2], np.unique(groups[held_out])

        with training.seeded(self.random_state):
            module = self._new_module()
            self.losses_ = training.train(
                module,
                lambda rows: self._prepared(windows[rows]),
                targets,
                held_out,
                class_weights,
                training.Options(
                    **{name: getattr(self, name) for name in training.Options._fields}
                ),
            )
        self.weights_ = training.weights_of(module)
        self._run = partial(training.outputs, module)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_run"}

    def _outputs(self, X: np.ndarray) -> np.ndarray:
        braindecode_models()
        from eegpipe.networks import training

        if "_run" not in vars(self):
            with training.seeded(0):  # which leaves the user's own random numbers alone
                module = training.with_weights(self._new_module(), self.weights_)
            self._run = partial(training.outputs, module)
        blocks = (X[start : start + self.batch_size] for start in range(0, len(X), self.batch_size))
        batches = (self._prepared(self._thinned(block)) for block in blocks)
        return self._run(batches, self.device)

    def _targets(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Return what the loss takes, and the weight of each class, or None for ratings."""
        raise NotImplementedError

    def _check_numbers(self) -> None:
        for name in ("sfreq", "max_epochs", "patience", "learning_rate", "batch_size"):
            value, whole = getattr(self, name), name not in ("sfreq", "learning_rate")
            if not isinstance(value, int if whole else int | float) or value <= 0:
                kind = "a whole number" if whole else "a number"
                raise SettingError(
                    f"{self.architecture}: {name} must be {kind} above 0, not {value!r}."
                )

    def _new_module(self) -> Any:
        from eegpipe.networks import training

        architecture = ARCHITECTURES[self.architecture]
        options = architecture.options(self.sfreq_)
        options |= {} if self.dropout is None else {"drop_prob": self.dropout}
        shape = {"n_chans": len(self.channels_), "n_times": self.n_samples_, "sfreq": self.sfreq_}
        kind = getattr(braindecode_models(), architecture.name)
        try:
            module = kind(n_outputs=len(getattr(self, "classes_", [0])), **shape, **options)
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"{self.architecture} cannot be built for {len(self.channels_)} channels and "
                f"windows of {self.n_samples_ / self.sfreq_:.3g} s. Try a longer --window. "
                f"braindecode says: {' '.join(str(error).split())[:150]}"
            ) from error
        return training.channels_last(module) if architecture.channels_last else module

    def _held_out(self, groups: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Whether each window is held out. None is, where that would take a class from training."""
        groups = np.unique(groups, return_inverse=True)[1]
        classes = targets if targets.ndim == 1 else np.zeros(len(targets), dtype=int)
        has = np.zeros((groups.max() + 1, classes.max() + 1), dtype=bool)
        has[groups, classes] = True
        n_folds = min(_HELD_OUT, has.sum(axis=0).min())
        kinds = np.unique(has, axis=0, return_inverse=True)[1].ravel()
        folds = assign_folds(groups, n_folds, self.random_state, kinds)
        for held_out in (folds == fold for fold in range(n_folds)):
            if len(set(classes[~held_out])) == has.shape[1]:
                return held_out
        return np.zeros(len(groups), dtype=bool)

    def _thinned(self, X: np.ndarray) -> np.ndarray:
        up, down = self.thinning_
        if up == down:
            return X
        blocks = (X[start : start + _BLOCK] for start in range(0, len(X), _BLOCK))
        thinned = (signal.resample_poly(x, up, down, axis=2, padtype="line") for x in blocks)
        return np.concatenate([x.astype(np.float32) for x in thinned])

    def _prepared(self, windows: np.ndarray) -> np.ndarray:
        x = windows[:, self.channels_]
        return ((x - x.mean(axis=2, keepdims=True)) * self.scales_[:, None]).astype(np.float32)


class NetworkClassifier(ClassifierMixin, Network):
    """A network that tells classes apart, trained on the cross-entropy."""

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """Return the softmax of its outputs."""
        return special.softmax(self._outputs(X), axis=1)

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return the class with the highest output."""
        return self.classes_[self._outputs(X).argmax(axis=1)]

    def _targets(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        self.classes_, codes = np.unique(y, return_inverse=True)
        weights = compute_class_weight(self.class_weight, classes=np.unique(codes), y=codes)
        return codes.astype(np.int64), weights


class NetworkRegressor(RegressorMixin, Network):
    """A network that predicts a rating, trained on the squared error of its standard score."""

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return the ratings."""
        return self.mean_ + self.spread_ * self._outputs(X)[:, 0]

    def _targets(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        y = y.astype(float)
        self.mean_, self.spread_ = float(y.mean()), float(y.std()) or 1.0
        return ((y - self.mean_) / self.spread_).astype(np.float32)[:, None], None
