"""Simulated emotion EEG, whose truth is known.

Sources with a 1/f spectrum, an alpha rhythm and blinks spread over the scalp, under sensor noise
and mains hum. The class sets the strength of two gamma sources beneath T7 and T8. Subjects,
sessions and trials each drift, by enough that no model is right every time.
"""

from collections.abc import Sequence
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
from scipy import fft

from eegpipe.core.positions import standard_positions
from eegpipe.core.recording.trials import Trial
from eegpipe.datasets import caps
from eegpipe.io.formats.edf import SIMULATOR_MARK
from eegpipe.runtime.output import StrPath, atomic, write_csv
from eegpipe.runtime.output_folder import OutputFolder

PLANTED_CHANNELS = ("T7", "T8")
# The log amplitude that each class adds to the source beneath each planted channel.
EFFECTS = {"negative": (-0.3, 0.3), "neutral": (-0.3, -0.3), "positive": (0.3, 0.0)}
CODES = {"negative": 1, "neutral": 2, "positive": 3}
REST_CODE = 10

_COLUMNS = "path,subject,session,trial,label,start,stop,baseline_start,baseline_stop"
_RATINGS = ("valence", "arousal")
_SIGNATURES = {
    "*.bdf": rb"(?s)\A.{0,256}" + SIMULATOR_MARK.encode(),
    "study.csv": rb"\A" + _COLUMNS.encode() + rb"[a-z,]*\ns01_1\.bdf,",
}
_EYES = np.array([[0.0, 0.115, -0.015]])


def simulate(
    out: StrPath,
    *,
    n_subjects: int = 6,
    n_sessions: int = 2,
    n_trials: int = 12,
    trial_seconds: int = 12,
    sfreq: int = 128,
    random_state: int = 0,
) -> Path:
    """Write a simulated emotion study as BDF files, to try things on data whose truth is known.

    Each session is one file of 32 EEG channels, with background activity, an alpha rhythm, blinks
    and 50 Hz hum. The class of a trial sets the strength of two gamma sources (31-44 Hz) beneath
    the electrodes T7 and T8. Each trial follows 4 s of rest. The Status channel marks the rest
    with code 10, and negative, neutral and positive trials with 1, 2 and 3.

    Parameters
    ----------
    out : path-like
        The folder, which is made if need be. The files are named as "s01_1.bdf".
    n_subjects : int, default=6
        The number of people.
    n_sessions : int, default=2
        The recordings of each person.
    n_trials : int, default=12
        The trials of each session, dealt evenly to the three classes and then shuffled.
    trial_seconds : int, default=12
        The length of a trial in seconds.
    sfreq : int, default=128
        The sampling rate in Hz.
    random_state : int, default=0
        Seeds the signals, the order of the trials and the ratings.

    Returns
    -------
    pathlib.Path
        The manifest "study.csv", which `Study` takes. It has a row for each trial: `path`,
        `subject`, `session`, `trial`, `label`, `start`, `stop`, `baseline_start`, `baseline_stop`
        and two ratings from 1 to 9. `valence` follows the gamma source at T7 less that at T8, and
        `arousal` their mean.

    Raises
    ------
    EegpipeError
        If it would overwrite a file that eegpipe did not write.

    Examples
    --------
    >>> import pandas as pd
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=2, n_sessions=1, n_trials=3, trial_seconds=4)
    >>> pd.read_csv(manifest)["path"].value_counts().sort_index().to_dict()
    {'s01_1.bdf': 3, 's02_1.bdf': 3}
    """
    folder = OutputFolder(Path(out), "simulate", _SIGNATURES)
    with folder.locked(), folder.staged() as scratch:
        _write_study(scratch, n_subjects, n_sessions, n_trials, trial_seconds, sfreq, random_state)
    return folder.path / "study.csv"


def _write_study(
    folder: Path,
    n_subjects: int,
    n_sessions: int,
    n_trials: int,
    trial_seconds: int,
    sfreq: int,
    random_state: int,
) -> None:
    rows = []
    for subject in range(1, n_subjects + 1):
        for session in range(1, n_sessions + 1):
            order = np.random.default_rng([random_state, subject, session, 1])
            labels = order.permutation(np.resize(list(EFFECTS), n_trials)).tolist()
            raw, trials = simulate_recording(
                labels,
                seeds=(random_state, subject, session),
                trial_seconds=trial_seconds,
                sfreq=sfreq,
            )
            name = f"s{subject:02d}_{session}.bdf"
            write_bdf(folder / name, raw)
            rows += [
                (
                    name,
                    f"{subject:02d}",
                    session,
                    t.name,
                    t.label,
                    t.start,
                    t.stop,
                    *rest,
                    *t.fields.values(),
                )
                for t in trials
                if (rest := t.baseline)
            ]
    write_csv(folder / "study.csv", pd.DataFrame(rows, columns=[*_COLUMNS.split(","), *_RATINGS]))


def simulate_recording(
    labels: Sequence[str],
    *,
    seeds: tuple[int, int, int] = (0, 1, 1),
    trial_seconds: int = 12,
    rest_seconds: int = 4,
    sfreq: int = 128,
    ch_names: Sequence[str] = caps.DEAP,
    blinks_per_minute: float = 12.0,
) -> tuple[mne.io.RawArray, list[Trial]]:
    """One session, with a trial for each label. `seeds` is (study, subject, session)."""
    person, day = np.random.default_rng(seeds[:2]), np.random.default_rng([*seeds, 2])
    period = rest_seconds + trial_seconds
    n = len(labels) * period * sfreq
    freqs = fft.rfftfreq(n, 1 / sfreq)
    sensors = standard_positions(ch_names)

    def sources(count: int, spectrum: np.ndarray) -> np.ndarray:
        waves = fft.irfft(fft.rfft(day.standard_normal((count, n))) * spectrum, n)
        return waves / waves.std(axis=1, keepdims=True)

    def per_trial(log_gains: np.ndarray) -> np.ndarray:
        return np.exp(log_gains).repeat(period * sfreq, axis=-1)

    deep = 0.8 * standard_positions(caps.DEAP) + person.normal(0, 0.005, (len(caps.DEAP), 3))
    pink = np.maximum(freqs, 0.5) ** -person.uniform(0.55, 0.65)
    drift = per_trial(day.normal(0, 0.08, (len(deep), len(labels))))
    data = 9 * _lead_field(sensors, deep, 0.04) @ (sources(len(deep), pink) * drift)

    alpha_peak, alpha_size = person.uniform(9, 11.5), 9 * person.lognormal(0, 0.25)
    alpha = sources(2, np.exp(-0.5 * ((freqs - alpha_peak) / 0.7) ** 2))
    alpha *= per_trial(day.normal(0, 0.15, (2, len(labels))))
    data += alpha_size * _lead_field(sensors, standard_positions(["PO3", "PO4"]), 0.05) @ alpha

    effect = np.array([EFFECTS[label] for label in labels]).T
    effect = effect + day.normal(0, 0.15, effect.shape)
    gain = per_trial(effect + person.normal(0, 0.08, (2, 1)))
    gain[:, np.arange(n) // sfreq % period < rest_seconds] = 1.0
    gamma = sources(2, ((freqs >= 31) & (freqs < 44)).astype(float)) * gain
    data += 4 * _lead_field(sensors, standard_positions(PLANTED_CHANNELS), 0.02) @ gamma

    data += 500 * _lead_field(sensors, _EYES, 0.05) * _blinks(day, n, sfreq, blinks_per_minute)
    data += 1.5 * day.standard_normal(data.shape)
    data += day.uniform(1, 4, (len(data), 1)) * np.sin(2 * np.pi * 50 * np.arange(n) / sfreq)
    data *= day.lognormal(0, 0.05, (len(data), 1))
    data += day.normal(0, 500, (len(data), 1))

    felt = np.array([5.4 + 4 * (effect[0] - effect[1]), 5.5 + 6 * effect.mean(axis=0)])
    ratings = np.clip(felt + day.normal(0, 0.3, felt.shape), 1, 9).round(1).T.tolist()

    status, trials = np.zeros(n), []
    for k, label in enumerate(labels):
        rest, start = k * period, k * period + rest_seconds
        status[rest * sfreq :][: sfreq // 10] = REST_CODE
        status[start * sfreq :][: sfreq // 10] = CODES[label]
        fields = dict(zip(_RATINGS, ratings[k], strict=True))
        trials.append(Trial(start, start + trial_seconds, label, str(k + 1), (rest, start), fields))
    info = mne.create_info([*ch_names, "Status"], sfreq, ["eeg"] * len(data) + ["stim"])
    return mne.io.RawArray(np.vstack([data * 1e-6, status]), info, verbose="ERROR"), trials


def write_bdf(path: Path, raw: mne.io.BaseRaw) -> None:
    """Write a recording as a BioSemi amplifier does: 24 bits, with the triggers uncalibrated."""
    digital = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(
            raw.get_data([i])[0] * (1 if kind == "stim" else 1e6),
            raw.info["sfreq"],
            label=name,
            physical_dimension="Boolean" if kind == "stim" else "uV",
            physical_range=digital if kind == "stim" else (-262144, 262143),
            digital_range=digital,
        )
        for i, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    ]
    with atomic(path) as scratch:
        edfio.Bdf(signals, recording=edfio.Recording(equipment_code=SIMULATOR_MARK)).write(scratch)


def _lead_field(sensors: np.ndarray, sources: np.ndarray, width: float) -> np.ndarray:
    """Volume conduction: a source's weight at a sensor falls with the cube of its distance."""
    distance = np.linalg.norm(sensors[:, None] - sources, axis=2)
    return (1 + (distance / width) ** 2) ** -1.5


def _blinks(rng: np.random.Generator, n: int, sfreq: int, per_minute: float) -> np.ndarray:
    wave, shape = np.zeros(n), np.hanning(round(0.35 * sfreq))
    for start in rng.integers(0, n - len(shape), round(per_minute * n / sfreq / 60)):
        wave[start : start + len(shape)] += rng.uniform(0.7, 1.3) * shape
    return wave
