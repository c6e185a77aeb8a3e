"""The decorator by which users add features of their own."""

import inspect
from collections.abc import Callable, Sequence
from typing import Literal, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from eegpipe.core.matrix.columns import Column
from eegpipe.core.settings.presets import PRESETS
from eegpipe.features.band_signals import in_each_band
from eegpipe.features.plan import Block, Layout, Plan
from eegpipe.features.registry import USER_FEATURES, Bands, Feature, built_in
from eegpipe.runtime.errors import SettingError

Function = TypeVar("Function", bound=Callable[..., ArrayLike])
Pairs = bool | Literal["directed"]


@overload
def feature(
    function: Function,
    *,
    name: str | None = ...,
    unit: str = ...,
    measures: Sequence[str] = ...,
    per_band: bool = ...,
    pairs: Pairs = ...,
    min_samples: int = ...,
) -> Function: ...
@overload
def feature(
    function: None = ...,
    *,
    name: str | None = ...,
    unit: str = ...,
    measures: Sequence[str] = ...,
    per_band: bool = ...,
    pairs: Pairs = ...,
    min_samples: int = ...,
) -> Callable[[Function], Function]: ...
def feature(
    function: Function | None = None,
    *,
    name: str | None = None,
    unit: str = "",
    measures: Sequence[str] = (),
    per_band: bool = False,
    pairs: Pairs = False,
    min_samples: int = 2,
) -> Function | Callable[[Function], Function]:
    """Make a function a feature, which `extract` and studies then know by its name.

    Use it as a decorator, either bare or with keywords. It holds for the running Python session.

    Parameters
    ----------
    function : callable, default=None
        It gets `x`, a few windows of shape (n_windows, n_channels, n_samples) in µV, and the
        rate in Hz if it has a parameter `sfreq`. It returns (n_windows, n_channels), or
        (n_windows, n_channels, n_measures). Its other parameters become the feature's options.
        It may be called from several threads.
    name : str, default=None
        The feature's name. None is that of the function.
    unit : str, default=""
        The unit of its values.
    measures : list of str, default=()
        A name for each value, if it returns several for each channel.
    per_band : bool, default=False
        Call it once for each frequency band, with the signals filtered to that band. Without
        this, that is done where the feature is given the option `bands`.
    pairs : bool or "directed", default=False
        It returns a matrix of channels for each window, (n_windows, n_channels, n_channels), with
        any measures on a last axis. With True the matrix is symmetric, and each pair gets a column.
        With "directed", row A and column B become the column "A~B", beside "B~A".
    min_samples : int, default=2
        Windows with fewer samples are refused before any work.

    Returns
    -------
    callable
        The function, unchanged; or a decorator, if no function is given.

    Raises
    ------
    EegpipeError
        If the name is that of a built-in feature or preset, or is no Python identifier.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> @ep.feature(unit="µV")
    ... def peak_to_peak(x):
    ...     return x.max(axis=-1) - x.min(axis=-1)
    >>> x = np.array([[[0.0, 3.0, -2.0, 1.0]]])  # one window of one channel
    >>> ep.extract(x, "peak_to_peak", sfreq=128, ch_names=["Cz"]).to_pandas()
       peak_to_peak@Cz
    0              5.0
    """
    if pairs not in (False, True, "directed"):
        raise SettingError(f'pairs must be True, False or "directed", not {pairs!r}.')

    def add(function: Function) -> Function:
        feature_name = name or function.__name__
        if feature_name in built_in() or feature_name in PRESETS or not feature_name.isidentifier():
            raise SettingError(
                f"{feature_name!r} is taken, or is no identifier. Give another name."
            )
        signal_parameter, *parameters = inspect.signature(function).parameters.values()

        def planner(layout: Layout, **options: object) -> Plan:
            layout.require(min_samples)
            if any(parameter.name == "sfreq" for parameter in parameters):
                options["sfreq"] = layout.sfreq

            first, second = _indices(layout, pairs)

            def compute(block: Block) -> np.ndarray:
                result = function(block.x.copy(), **options)
                values = _checked_result(result, block.x, feature_name, measures, pairs)
                return values[:, :, first, second] if pairs else values

            columns = [
                Column(site, unit, None, measure or None)
                for measure in measures or [""]
                for site in layout.sites((first, second))
            ]
            plan = Plan(columns, compute)
            return in_each_band(plan, layout) if per_band else plan

        own = [parameter for parameter in parameters if parameter.name != "sfreq"]
        planner.__signature__ = inspect.Signature([signal_parameter, *own])  # type: ignore[attr-defined]
        USER_FEATURES[feature_name] = Feature(
            planner, Bands.ALWAYS if per_band else Bands.ON_REQUEST
        )
        return function

    return add if function is None else add(function)


def _indices(layout: Layout, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """The first and the second channel of each column, which are the same but for pairs."""
    if not pairs:
        channels = np.arange(len(layout.ch_names))
        return channels, channels
    first, second = layout.pairs()
    if pairs == "directed":
        return np.append(first, second), np.append(second, first)
    return first, second


def _checked_result(
    result: ArrayLike, x: np.ndarray, name: str, measures: Sequence[str], pairs: Pairs
) -> np.ndarray:
    """The result as (windows, measures, channels), or with a second axis of channels."""
    values = np.asarray(result, dtype=np.float64)
    places = (len(x), x.shape[1], x.shape[1]) if pairs else x.shape[:2]
    expected = (*places, len(measures)) if measures else places
    if values.shape != expected:
        example = "x @ x.swapaxes(1, 2)" if pairs else "x.mean(axis=-1)"
        raise SettingError(
            f"Feature {name!r} returned shape {values.shape} for x of shape {x.shape}, where "
            f"{expected} is needed. Reduce over the last axis, as {example} does."
        )
    values = np.moveaxis(values.reshape(*places, -1), -1, 1)
    if pairs is True and not np.allclose(values, values.swapaxes(2, 3), equal_nan=True):
        raise SettingError(
            f"Feature {name!r} gives a pair another value in each direction. To keep both, "
            'declare it with pairs="directed".'
        )
    return values
