"""Artefacts whose every sample is known, to add to real clean EEG. All are in volts.

Each kind is made in two ways, so that a rule cannot pass by knowing one of them. A maker takes the
scene, an amplitude in µV and a generator, and returns (channels, samples).
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy import signal

import eegpipe as ep

SFREQ = 250.0
# In metres, in MNE's head frame: x to the right, y to the nose, z up.
EYES = np.array([(-0.032, 0.082, -0.008), (0.032, 0.082, -0.008)])
MUSCLES = ("T7", "T8", "F7", "F8", "Fp1", "Fp2", "O1", "O2", "P7", "P8")


@dataclass(frozen=True)
class Scene:
    """Clean EEG, another person's ECG of the same length, and the folder of the real data."""

    eeg: mne.io.BaseRaw
    ecg: np.ndarray
    data: Path

    @property
    def positions(self):
        return np.array([channel["loc"][:3] for channel in self.eeg.info["chs"]])

    @property
    def n_times(self):
        return int(self.eeg.n_times)

    def near(self, name, width):
        """A map that is 1 at an electrode, and falls off as a Gaussian of `width` metres."""
        place = self.positions[self.eeg.ch_names.index(name)]
        return np.exp(-0.5 * (np.linalg.norm(self.positions - place, axis=1) / width) ** 2)


def scene_of(data, subject, part, seconds=120, path=None):
    """A recording of eegmat, or that at `path`, less its end. The ECG is the next subject's."""
    files = sorted((data / "eegmat").glob(f"Subject*_{part}.edf"))
    own, other = ep.read(path or files[subject]), ep.read(files[(subject + 1) % len(files)])
    stop = min(seconds, own.times[-1] - 3, other.times[-1] - 3)
    eeg = own.pick("eeg").crop(0, stop).load_data().resample(SFREQ)
    ecg = other.pick("ecg").crop(0, stop + 1).load_data().resample(SFREQ).get_data()[0]
    return Scene(eeg, ecg[: eeg.n_times], data)


def recorded_blinks(scene, microvolts, rng):
    """The blinks of EEGLAB's sample, 15 a minute, with their map moved to these electrodes."""
    shapes, topography = _eeglab_blinks(scene.data, tuple(scene.eeg.ch_names))
    course = _scatter([shapes[i] for i in rng.integers(len(shapes), size=999)], 4.0, scene, rng)
    return 1e-6 * microvolts * np.outer(topography, course)


def drawn_blinks(scene, microvolts, rng):
    """Bumps of 0.2 to 0.4 s, 25 a minute, that fall off with the distance from the eyes."""
    shapes = [
        rng.uniform(0.6, 1.4) * np.hanning(round(rng.uniform(0.2, 0.4) * SFREQ)) for _ in range(999)
    ]
    distance = np.linalg.norm(scene.positions[:, None] - EYES, axis=2)
    topography = (distance**-2.0).sum(axis=1)
    course = _scatter(shapes, 2.4, scene, rng)
    return 1e-6 * microvolts * np.outer(topography / topography.max(), course)


def saccades(scene, microvolts, rng):
    """Gaze jumps every 0.3 to 2 s, and each eye is a dipole that turns with it."""
    n_held = np.rint(rng.uniform(0.3, 2.0, size=999) * SFREQ).astype(int)
    gaze = np.repeat(rng.uniform(-1, 1, size=999), n_held)[: scene.n_times]
    gaze = np.convolve(gaze, np.hanning(13) / np.hanning(13).sum(), mode="same")
    offsets = scene.positions[:, None] - EYES
    topography = (offsets[..., 0] / np.linalg.norm(offsets, axis=2) ** 3).sum(axis=1)
    return 1e-6 * microvolts * np.outer(topography / np.abs(topography).max(), gaze)


def glances(scene, microvolts, rng):
    """A look to one side and back every 5 s or so, of opposite sign around F7 and F8."""
    shapes = [
        rng.choice([-1, 1]) * signal.windows.tukey(round(rng.uniform(0.5, 1.5) * SFREQ), 0.2)
        for _ in range(999)
    ]
    topography = scene.near("F7", 0.045) - scene.near("F8", 0.045)
    return 1e-6 * microvolts * np.outer(topography, _scatter(shapes, 5.0, scene, rng))


def clenches(scene, microvolts, rng):
    """Six muscles at the temples and the forehead that tense together, for a fifth of the time."""
    envelope = _scatter(_bursts(rng), 6.0, scene, rng)
    each = (
        np.outer(scene.near(name, 0.03), envelope * _emg(scene.n_times, rng))
        for name in MUSCLES[:6]
    )
    return 1e-6 * microvolts * sum(each)


def twitches(scene, microvolts, rng):
    """Three muscles around the rim, each with its own bursts of noise from 20 to 100 Hz."""
    band = signal.butter(4, (20, 100), "bandpass", fs=SFREQ, output="sos")
    total = np.zeros((len(scene.positions), scene.n_times))
    for name in rng.choice(MUSCLES, 3, replace=False):
        noise = signal.sosfiltfilt(band, rng.normal(size=scene.n_times))
        course = _scatter(_bursts(rng), 8.0, scene, rng) * noise / noise.std()
        total += np.outer(scene.near(name, 0.045), course)
    return 1e-6 * microvolts * total


def tension(scene, microvolts, rng):
    """Two muscles around the rim that never rest."""
    each = (
        np.outer(scene.near(name, 0.03), _emg(scene.n_times, rng))
        for name in rng.choice(MUSCLES, 2, replace=False)
    )
    return 1e-6 * microvolts * sum(each)


def heartbeat(scene, microvolts, rng):
    """A real ECG with all its noise, as a gradient across the head. The amplitude is the R peak."""
    direction = np.array([1.0, 0.0, 0.0]) + rng.normal(0, 0.4, size=3)
    return 1e-6 * microvolts * np.outer(_gradient(scene, direction), _unit_ecg(scene))


def turning_heartbeat(scene, microvolts, rng):
    """The heart's axis turns during a beat, so a second gradient follows the ECG's slope."""
    first, second = np.linalg.qr(rng.normal(size=(3, 2)))[0].T
    ecg = _unit_ecg(scene)
    slope = np.gradient(mne.filter.filter_data(ecg, SFREQ, None, 30))
    field = np.outer(_gradient(scene, first), ecg)
    field += 0.5 * np.outer(_gradient(scene, second), slope / np.quantile(np.abs(slope), 0.995))
    return 1e-6 * microvolts * field


def mains(scene, microvolts, rng):
    """A hum near 50 Hz that wanders, with another size and phase in each channel."""
    times = np.arange(scene.n_times) / SFREQ
    phase = 2 * np.pi * 50 * times + np.sin(2 * np.pi * times / 40)
    sizes, lags = rng.uniform((0.3, 0), (1, 1), size=(len(scene.positions), 2)).T[..., None]
    return 1e-6 * microvolts * sizes * np.sin(phase + lags)


def with_bad_channel(x, row, kind, rng):
    """Return a copy of the EEG `x` in which one electrode has failed."""
    x, level, n_times = x.copy(), np.median(x.std(axis=1)), x.shape[1]
    drift = signal.lfilter([1], [1, -0.98], rng.normal(size=n_times))
    pops = signal.lfilter([1], [1, -0.99], rng.random(n_times) < 0.3 / SFREQ)
    x[row] = {
        "flat": 0 * x[row],
        "noisy, 3 times": x[row] + 3 * level * rng.normal(size=n_times),
        "noisy, 10 times": x[row] + 10 * level * rng.normal(size=n_times),
        "detached": 2 * level * drift / drift.std(),
        "popping": x[row] + 30 * level * pops,
    }[kind]
    return x


def _scatter(shapes, mean_gap, scene, rng):
    """Lay the shapes along the recording, one for each `mean_gap` seconds on average."""
    course, start = np.zeros(scene.n_times), round(rng.uniform(1, mean_gap) * SFREQ)
    for shape in shapes:
        if start + len(shape) > scene.n_times:
            break
        course[start : start + len(shape)] += shape
        start += round(rng.uniform(0.4, 1.6) * mean_gap * SFREQ)
    return course


def _bursts(rng):
    return [signal.windows.tukey(round(rng.uniform(0.4, 2) * SFREQ), 0.3) for _ in range(999)]


def _emg(n_times, rng):
    """Noise of unit power with the broad hump of a surface EMG, which peaks near 45 Hz."""
    f = np.fft.rfftfreq(n_times, 1 / SFREQ)
    gain = f / (np.hypot(f, 30) * (f**2 + 100**2))
    noise = np.fft.irfft(gain * np.fft.rfft(rng.normal(size=n_times)), n_times)
    return noise / noise.std()


def _gradient(scene, direction):
    along = (scene.positions - scene.positions.mean(axis=0)) @ direction
    return along / np.abs(along).max()


def _unit_ecg(scene):
    ecg = mne.filter.filter_data(scene.ecg, SFREQ, 1, None)
    return ecg / np.quantile(np.abs(ecg), 0.995)


@cache
def _eeglab_blinks(data, ch_names):
    """Each blink at Fpz with a median height of 1, and their map with a peak of 1."""
    raw = ep.read(data / "formats" / "eeglab_data.set").pick("eeg").load_data()
    x = raw.resample(SFREQ).filter(0.3, 15).get_data()
    front, half = x[raw.ch_names.index("Fpz")], round(0.4 * SFREQ)
    peaks, _ = signal.find_peaks(front[half:-half], height=100e-6, distance=SFREQ)
    blinks = np.array([x[:, peak : peak + 2 * half] for peak in peaks])
    blinks -= blinks[..., : half // 3].mean(axis=-1, keepdims=True)
    shapes = blinks[:, raw.ch_names.index("Fpz")] * signal.windows.tukey(2 * half, 0.4)
    added = [name for name in ch_names if name not in raw.ch_names]
    values = np.concatenate([blinks[..., half].mean(axis=0), np.zeros(len(added))])
    info = mne.create_info([*raw.ch_names, *added], SFREQ, "eeg").set_montage("standard_1020")
    info["bads"] = added
    mean = mne.EvokedArray(values[:, None], info).interpolate_bads()
    topography = mean.get_data(list(ch_names))[:, 0]
    return shapes / np.median(shapes.max(axis=1)), topography / topography.max()
