"""What a feature is told about the data, and what it answers with."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, wraps
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from eegpipe.core.bands import Band, BandSpec, lie_within, resolve_bands
from eegpipe.core.matrix.columns import Column
from eegpipe.runtime.errors import SettingError

T = TypeVar("T")


@dataclass(frozen=True)
class Layout:
    """The data as a feature sees it before any work.

    `n_samples` is the shortest window, and `most_samples` the longest. `bands_are_own` says that
    `band_spec` is an option of the feature, and not the setting of the whole study. A feature
    adds to `unnamed_bands` the frequencies that it uses and its columns do not name.
    """

    sfreq: float
    ch_names: tuple[str, ...]
    positions: np.ndarray
    n_samples: int
    most_samples: int
    pass_band: tuple[float, float]
    band_spec: BandSpec | tuple[Band, ...]
    bands_are_own: bool = False
    unnamed_bands: list[Band] = field(default_factory=list)

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """The bands, fitted to the data."""
        spec = self.band_spec
        return spec if isinstance(spec, tuple) else resolve_bands(spec, self.pass_band)

    @property
    def has_given_bands(self) -> bool:
        """Whether any feature has asked for `bands` so far."""
        return "bands" in vars(self)

    def with_bands(self, bands: tuple[Band, ...]) -> "Layout":
        """The same data under other bands."""
        return replace(self, band_spec=bands)

    def within(self, frequencies: Sequence[float]) -> "Layout":
        """The same data under the bands whose middle lies in this range; or all, if none does."""
        middles = np.array([(band.low + band.high) / 2 for band in self.bands])
        inside = lie_within(middles, frequency_range(frequencies))
        return self.with_bands(tuple(compress(self.bands, inside)))

    def require(self, n_samples: float, why: str = "") -> None:
        """Refuse windows that are shorter than this."""
        least = int(np.ceil(n_samples - 1e-6))
        if self.n_samples < least:
            raise SettingError(
                f"needs windows of at least {least} samples ({least / self.sfreq:.3g} s){why}, "
                f"and these have {self.n_samples}. Use a longer window."
            )

    def per_band(self, unit: str, measure: str | None = None) -> list[Column]:
        """Columns for values shaped (windows, bands, channels)."""
        return [
            Column((name,), unit, band, measure) for band in self.bands for name in self.ch_names
        ]

    def per_channel(self, unit: str) -> list[Column]:
        """Columns for values shaped (windows, channels)."""
        return [Column((name,), unit) for name in self.ch_names]

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the second channel of every pair, each pair once."""
        if len(self.ch_names) < 2:
            raise SettingError("needs two channels or more.")
        first, second = np.triu_indices(len(self.ch_names), 1)
        return first, second

    def sites(self, pairs: Sequence[np.ndarray]) -> list[tuple[str, ...]]:
        """The electrodes of these pairs. A channel that is paired with itself is named once."""
        names = self.ch_names
        return [
            (names[i],) if i == j else (names[i], names[j]) for i, j in zip(*pairs, strict=True)
        ]

    def per_band_and_pair(self, pairs: Sequence[np.ndarray], unit: str) -> list[Column]:
        """Columns for values shaped (windows, bands, pairs)."""
        sites = self.sites(pairs)
        return [Column(site, unit, band) for band in self.bands for site in sites]

    def per_measure(self, units: dict[str, str]) -> list[Column]:
        """Columns for values shaped (windows, measures, channels), given each measure's unit."""
        return [
            Column((name,), unit, None, measure)
            for measure, unit in units.items()
            for name in self.ch_names
        ]


@dataclass
class Block:
    """A few windows that fit in the cache together, and the work that features share on them.

    `x` is (windows, channels, samples) in µV, contiguous, finite and nowhere constant. It may be
    a view of the user's data, so it is never written to.
    """

    x: np.ndarray
    iaf: np.ndarray
    _done: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def signals(self) -> np.ndarray:
        """The same samples as (windows * channels, samples)."""
        return self.x.reshape(-1, self.x.shape[2])

    def shared(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """`function(self, *arguments)`, computed once however many features ask for it."""
        key = (function, arguments)
        if key not in self._done:
            self._done[key] = function(self, *arguments)
        return self._done[key]

    def by_measure(self, values: np.ndarray) -> np.ndarray:
        """Turn a row of measures for each of `signals` into (windows, measures, channels)."""
        return values.reshape(*self.x.shape[:2], -1).transpose(0, 2, 1)


class Plan(NamedTuple):
    """A feature's columns, and the function that fills them for a block of windows."""

    columns: Sequence[Column]
    compute: Callable[[Block], np.ndarray]


def for_each_length(planner: Callable[..., Plan]) -> Callable[..., Plan]:
    """Plan anew for each length of window, so that a short trial changes no other's values."""

    @wraps(planner)
    def planned(layout: Layout, **options: object) -> Plan:
        plan_for = cache(lambda length: planner(replace(layout, n_samples=length), **options))
        columns = planner(layout, **options).columns
        return Plan(columns, lambda block: plan_for(block.x.shape[2]).compute(block))

    return planned


def whole_number(option: str, value: object, *, least: int = 1, most: int = 10_000) -> int:
    """An option's value, once it is known to be a whole number in its range."""
    if not isinstance(value, int | np.integer) or not least <= int(value) <= most:
        raise SettingError(
            f"{option} must be a whole number from {least} to {most}, not {value!r}."
        )
    return int(value)


def positive_number(option: str, value: object) -> float:
    """An option's value, once it is known to be a finite number above 0."""
    if not isinstance(value, int | float | np.number) or not 0 < float(value) < np.inf:
        raise SettingError(f"{option} must be a number above 0, not {value!r}.")
    return float(value)


def frequency_range(frequencies: Sequence[float]) -> tuple[float, float]:
    """The option `frequencies`, once it is known to be a range in Hz."""
    if np.shape(frequencies) != (2,) or not frequencies[0] < frequencies[1]:
        raise SettingError(f"frequencies must be a lower and a higher one, not {frequencies}.")
    return frequencies[0], frequencies[1]
