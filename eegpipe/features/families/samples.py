"""The window's own samples, for event-related potentials and for models that take signals."""

from fractions import Fraction

import numpy as np
from scipy import signal

from eegpipe.core.matrix.columns import Column
from eegpipe.features.plan import Block, Layout, Plan, positive_number
from eegpipe.features.registry import Bands, register
from eegpipe.runtime.errors import SettingError

_LARGEST_FACTOR = 1000


@register("signal", Bands.ON_REQUEST, by_sample=True)
def samples(layout: Layout, *, sfreq: float | None = None) -> Plan:
    """The samples in µV, channel after channel. A lower `sfreq` low-passes and thins them."""
    layout.require(4)
    rate, n = layout.sfreq if sfreq is None else positive_number("sfreq", sfreq), layout.n_samples
    if rate > layout.sfreq * (1 + 1e-6):
        raise SettingError(f"sfreq can only thin the data's {layout.sfreq:g} Hz, and is {rate:g}.")
    if layout.most_samples > n + 1:  # the times of two trials may round differently
        raise SettingError(
            f"needs windows of one length, and these last {n / layout.sfreq:.3g} to "
            f'{layout.most_samples / layout.sfreq:.3g} s. Give a window, or set crop = "equal".'
        )
    layout.require(2 * layout.sfreq / rate, f" for two samples at {rate:g} Hz")
    up, down = Fraction(rate / layout.sfreq).limit_denominator(_LARGEST_FACTOR).as_integer_ratio()
    if not up:
        raise SettingError(f"sfreq must be at least {layout.sfreq / _LARGEST_FACTOR:g} Hz.")
    milliseconds = 1000 * np.arange(-(-n * up // down)) * down / (up * layout.sfreq)
    times = [f"{np.format_float_positional(time, 3, trim='-')}ms" for time in milliseconds]

    def compute(block: Block) -> np.ndarray:
        x = block.x[..., :n]
        return x if up == down else signal.resample_poly(x, up, down, axis=-1, padtype="reflect")

    return Plan(
        [Column((name,), "µV", None, t) for name in layout.ch_names for t in times], compute
    )
