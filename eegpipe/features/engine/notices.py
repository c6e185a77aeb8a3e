"""What the user is told where an extraction did less than the settings seem to ask."""

from dataclasses import replace

import numpy as np

from eegpipe.core.bands import Band, BandSpec, bands_beyond, resolve_bands
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.sections import Computing, Windowing
from eegpipe.core.settings.steps import Step
from eegpipe.features.engine.signals import Signals
from eegpipe.features.engine.windowing import Windows
from eegpipe.features.plan import Layout, Plan
from eegpipe.runtime.errors import listing
from eegpipe.runtime.notices import Notice, NoticeKind, notify


def tell_idle_settings(
    windowing: Windowing, computing: Computing, layout: Layout, *, idle_iaf: bool
) -> None:
    """Name the settings that these windows and features have no use for."""
    if windowing.window is None:
        tell_idle(windowing, {Step.FIXED_WINDOWS: "each trial is one window"})
    else:
        tell_idle(windowing, {Step.WHOLE_TRIAL_WINDOWS: 'it is for window = "none"'})
    skipped: dict[Step | str, str] = {}
    if not layout.has_given_bands:
        skipped[Step.USING_BANDS] = (
            "these features have no bands, or bands of their own. One of the waveform takes "
            'them as its option, as in { hjorth = { bands = "standard" } }'
        )
    if idle_iaf:
        skipped["iaf"] = 'only the bands "iaf" and "iaf-broad" follow it'
    tell_idle(computing, skipped)


def tell_bands_left_out(signals: Signals, specs: list[BandSpec], plans: list[Plan]) -> None:
    """Name the bands that the data does not reach, unless the filter of cleaning removed them."""
    passes = [step for step in signals.provenance.cleaning or () if not step.by_publisher]
    chosen = (
        max((step.l_freq for step in passes if step.l_freq), default=0.0),
        min((step.h_freq for step in passes if isinstance(step.h_freq, float)), default=np.inf),
    )
    lost: dict[str, str] = {}
    for spec, plan in zip(specs, plans, strict=True):
        unasked = [
            b for b in bands_beyond(spec, signals.pass_band) if b not in bands_beyond(spec, chosen)
        ]
        used = {column.band.name for column in plan.columns if column.band} if unasked else set()
        # Only the features that have a column for each band of the set lose any.
        if used and used & {band.name for band in resolve_bands(spec, (0.0, np.inf))}:
            lost |= {band.name: f"{band.name} ({band.low:g}-{band.high:g} Hz)" for band in unasked}
    if lost:
        low, high = signals.pass_band
        notify(
            f"the band {listing(lost.values())} is left out, as the data's filter "
            f"and sampling rate leave only {low:g}-{high:g} Hz.",
            recording=signals.name,
        )


def tell_bands_not_reached(
    signals: Signals, pass_band: tuple[float, float], bands: list[Band]
) -> None:
    """A new recording may have had a narrower filter than those on which a pipeline was trained."""
    low, high = signals.pass_band
    if beyond := [
        band.name
        for band in bands
        if max(band.low, pass_band[0]) < low - 0.01 or min(band.high, pass_band[1]) > high + 0.01
    ]:
        notify(
            f"holds only {low:g}-{high:g} Hz, while the training data held {pass_band[0]:g}-"
            f"{pass_band[1]:g} Hz, so its {listing(dict.fromkeys(beyond))} may not be comparable. "
            "To be safe, train with a filter as narrow as its own.",
            recording=signals.name,
        )


def tell_if_cropped(name: str, asked: Windowing, windows: Windows) -> None:
    """The user knows what a number of seconds does, and not what "equal" comes to."""
    if asked.crop == "equal" and windows.crop:
        for notice in cropped_notices(windows.crop, windows.uncropped):
            notify(replace(notice, recording=name))


def cropped_notices(seconds: float, uncropped: list[float]) -> list[Notice]:
    """Say that trials of several lengths were cut to one, if they were."""
    text = (
        f"only the first {seconds:.4g} s of each trial are used, and not whole trials. Their "
        'lengths differ, which some features would give away. To use all, set crop = "none".'
    )
    return [Notice(NoticeKind.OTHER, text)] if max(uncropped) > 1.01 * seconds else []
