"""What cleaning leaves of known artefacts, and what it costs the brain, beside its peers.

python benchmarks/artifacts.py DATA [added nothing channels others marks] [--subjects 1,3] [--alone]

`DATA` holds `eegmat` and `formats/eeglab_data.set`. The EEG has 19 channels and no EOG or ECG.
A cleaner is not linear, so each case is cleaned twice, as artefact + EEG and as artefact - EEG.
Half the sum of the results is then what is left of the artefact, and half their difference what
has become of the EEG.
"""

import argparse
import warnings
from pathlib import Path

import known_artifacts as known
import mne
import numpy as np
import pandas as pd
from artifact_peers import by_peers, pyprep_bad_channels
from joblib import Parallel, delayed
from measure import header, row
from scipy import signal

import eegpipe as ep

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
EVERYTHING = ["eye", "muscle", "heart"]
# The ways to make each artefact, and its strengths in µV.
ADDED = {
    "blinks": ((known.recorded_blinks, known.drawn_blinks), (50, 100, 200)),
    "sideways": ((known.saccades, known.glances), (30, 60, 120)),
    "muscle": ((known.clenches, known.twitches, known.tension), (10, 20, 40)),
    "heartbeat": ((known.heartbeat, known.turning_heartbeat), (10, 20, 40)),
}
BAD_CHANNELS = ("none", "flat", "noisy, 3 times", "noisy, 10 times", "detached", "popping")
HEADSET = ["Fp1", "Fp2", "T7", "T8"]
# The rules were set on artefacts that were added to the other half of the subjects.
HELD_OUT = "1,3,5,7,9,11"
UNSEEN = {"adhd": slice(1, None, 4), "focus": slice(2, None, 15), "stress": slice(1, None, 12)}


def quietly(work, *arguments):
    with warnings.catch_warnings(), mne.use_log_level("ERROR"):
        warnings.simplefilter("ignore")
        return work(*arguments)


def for_each(work, cases):
    results = Parallel(n_jobs=-1)(delayed(quietly)(work, *case) for case in cases)
    return pd.DataFrame([line for lines in results for line in lines])


def as_raw(x, scene):
    return mne.io.RawArray(x, scene.eeg.info)


def filtered(x, scene):
    return ep.preprocess(as_raw(x, scene), ica=False, bad_channels=False, n_jobs=1).get_data()


def cleaned(x, scene, alone):
    """By each contender, with all three kinds of artefact switched on."""
    ours = ep.preprocess(as_raw(x, scene), artifacts=EVERYTHING, bad_channels=False, n_jobs=1)
    return {"eegpipe": ours.get_data()} | ({} if alone else by_peers(as_raw(x, scene)))


def band_power(x):
    freqs, density = signal.welch(x, known.SFREQ, nperseg=500)
    return np.array([density[:, (freqs >= lo) & (freqs < hi)].sum() for lo, hi in BANDS.values()])


def part_of(subject):
    """Half of the subjects give two minutes of rest, and half one minute of arithmetic."""
    return 1 + subject // 2 % 2


def score_added(data, subject, kind, strength, alone):
    """The ways of making an artefact take turns, over subjects and strengths."""
    scene, rng = known.scene_of(data, subject, part_of(subject)), np.random.default_rng(subject)
    makers = {
        name: (ways[(subject // 2 + strength) % len(ways)], sizes[strength])
        for name, (ways, sizes) in ADDED.items()
        if kind in (name, "all four")
    }
    artifact = sum(make(scene, size, rng) for make, size in makers.values())
    eeg = scene.eeg.get_data()
    plus, minus = (cleaned(artifact + sign * eeg, scene, alone) for sign in (1, -1))
    eeg, artifact = filtered(eeg, scene), filtered(artifact, scene)
    lines = []
    for method in plus:
        left, change = (plus[method] + minus[method]) / 2, (plus[method] - minus[method]) / 2 - eeg
        lines.append(
            {"kind": kind, "method": method, "strength": strength, "subject": subject}
            | {"left": np.sum(left**2) / np.sum(artifact**2)}
            | {"lost": np.sum(change**2) / np.sum(eeg**2)}
            | dict(zip(BANDS, band_power(change) / band_power(eeg), strict=True))
        )
    return lines


def added(data, subjects, alone):
    kinds = [*ADDED, "all four"]
    cases = [
        (data, s, k, strength, alone) for k in kinds for strength in range(3) for s in subjects
    ]
    scores = for_each(score_added, cases)
    header("Added", "Method", "Left", "weak", "medium", "strong", "Lost", *BANDS)
    for (kind, method), own in scores.groupby(["kind", "method"], sort=False):
        by_strength = own.groupby("strength")["left"].mean()
        shares = [own["left"].mean(), *by_strength, *own[["lost", *BANDS]].mean()]
        row(kind, method, *(f"{share:.1%}" for share in shares))

    scene = quietly(known.scene_of, data, subjects[0], 1)
    header("Mains of 20 µV", "Left", "Lost")
    hum, eeg = known.mains(scene, 20, np.random.default_rng(0)), scene.eeg.get_data()
    for name, notch in (("Default", "auto"), ("`notch=None`", None)):
        left, kept = (
            quietly(lambda x=x, n=notch: ep.preprocess(as_raw(x, scene), notch=n, ica=False))
            for x in (hum, eeg)
        )
        reference = quietly(filtered, eeg, scene)
        lost = np.sum((kept.get_data() - reference) ** 2) / np.sum(reference**2)
        row(name, f"{left.get_data().var() / (hum - hum.mean(axis=0)).var():.1%}", f"{lost:.1%}")
    return scores


def score_nothing(data, subject, part, alone):
    scene = known.scene_of(data, subject, part, seconds=180)
    before = band_power(filtered(scene.eeg.get_data(), scene))
    return [
        {"method": method, **dict(zip(BANDS, band_power(x) / before, strict=True))}
        for method, x in cleaned(scene.eeg.get_data(), scene, alone).items()
    ]


def nothing(data, subjects, alone):
    scores = for_each(score_nothing, [(data, s, part, alone) for s in subjects for part in (1, 2)])
    header("Power kept: mean (worst)", *BANDS, "Recordings under 95%, or 85% in gamma")
    for method, own in scores.groupby("method", sort=False):
        kept = (f"{own[band].mean():.1%} ({own[band].min():.0%})" for band in BANDS)
        short = (own[list(BANDS)] < [0.95, 0.95, 0.95, 0.95, 0.85]).any(axis=1)
        row(method, *kept, f"{short.sum()} of {len(own)}")
    return scores


def score_channel(data, subject, part, kind, alone):
    scene, rng = known.scene_of(data, subject, part, 60), np.random.default_rng([subject, part])
    x, broken = scene.eeg.get_data() + known.recorded_blinks(scene, 100, rng), set()
    if kind != "none":
        index = rng.integers(len(x))
        x, broken = known.with_bad_channel(x, index, kind, rng), {scene.eeg.ch_names[index]}
    ours = ep.history(ep.preprocess(as_raw(x, scene), ica=False, n_jobs=1))["preprocess"]
    verdicts = {"eegpipe": set(ours["bad_channels"])}
    verdicts |= {} if alone else {"PyPREP": pyprep_bad_channels(as_raw(x, scene))}
    return [
        {"kind": kind, "method": method, "found": len(bad & broken), "false": len(bad - broken)}
        for method, bad in verdicts.items()
    ]


def channels(data, subjects, alone):
    cases = [(data, s, p, kind, alone) for kind in BAD_CHANNELS for s in subjects for p in (1, 2)]
    scores = for_each(score_channel, cases)
    header("Bad channel found", *BAD_CHANNELS[1:], "Good channels taken, for each recording")
    for method, own in scores.groupby("method", sort=False):
        found = own.groupby("kind")["found"].mean()
        row(method, *(f"{found[k]:.0%}" for k in BAD_CHANNELS[1:]), f"{own['false'].mean():.2f}")
    return scores


def score_other(data, study, number, path):
    scene, rng = known.scene_of(data, number, 1, path=path), np.random.default_rng(number)
    x, index = scene.eeg.get_data(), rng.integers(len(scene.positions))

    def bad_in(x):
        done = ep.history(ep.preprocess(as_raw(x, scene), ica=False, n_jobs=1))["preprocess"]
        return done["bad_channels"]

    def without_heart(x):
        settings = {"artifacts": "heart", "bad_channels": False, "n_jobs": 1}
        return ep.preprocess(as_raw(x, scene), **settings).get_data()

    # The level is that of the EEG, which raw recordings hide under drift.
    noise = known.with_bad_channel(filtered(x, scene), index, "noisy, 3 times", rng)
    noise -= filtered(x, scene)
    line = {"study": study, "found": scene.eeg.ch_names[index] in bad_in(x + noise)}
    line["bad"] = len(bad_in(x))
    for size in ADDED["heartbeat"][1]:
        heart = ADDED["heartbeat"][0][number % 2](scene, size, rng)
        left = (without_heart(heart + x) + without_heart(heart - x)) / 2
        line[size] = np.sum(left**2) / np.sum(filtered(heart, scene) ** 2)
    return [line]


def others(data, subjects, alone):
    """Recordings of other studies that no rule was set on. They keep their own artefacts."""
    cases = [
        (data, study, number, path)
        for study, unseen in UNSEEN.items()
        for number, path in enumerate(sorted((data / study).glob("*.edf"))[unseen])
    ]
    scores = for_each(score_other, cases)
    header(
        "Study",
        "Noisy channel found",
        "Channels bad as recorded",
        "Heartbeat left",
        "weak",
        "medium",
        "strong",
    )
    for study, own in scores.groupby("study", sort=False):
        left = own[list(ADDED["heartbeat"][1])].mean()
        found, bad = f"{own['found'].mean():.0%}", f"{own['bad'].mean():.2f}"
        row(f"`{study}`", found, bad, *(f"{share:.0%}" for share in (left.mean(), *left)))
    return scores


def score_marks(data, subject, kind, strength):
    """Of the windows of 2 s, how many are dropped that hold the artefact, and that do not."""
    scene, rng = known.scene_of(data, subject, part_of(subject)), np.random.default_rng(subject)
    ways, sizes = ADDED[{"blink": "blinks", "muscle": "muscle"}[kind]]
    artifact = ways[0](scene, sizes[strength], rng)
    raw = as_raw(scene.eeg.get_data() + artifact, scene).pick(HEADSET)
    clean = ep.preprocess(raw, bad_channels=False, n_jobs=1)
    if kind == "blink":
        peaks = mne.preprocessing.find_eog_events(clean, ch_name="Fp1")[:, 0] / known.SFREQ
        marks = mne.Annotations(peaks - 0.25, 0.5, "BAD_blink")
    else:
        marks = mne.preprocessing.annotate_muscle_zscore(raw, filter_freq=(30, 100))[0]
    kept = {"eegpipe": ep.extract(clean, window=2, drop=kind, n_jobs=1).rows["start"]}
    by_mne = clean.copy().set_annotations(mne.Annotations(marks.onset, marks.duration, "BAD"))
    kept["MNE"] = mne.make_fixed_length_epochs(by_mne, 2, preload=True).events[:, 0] / known.SFREQ
    height = np.abs(artifact).max(axis=0)[: scene.n_times // 500 * 500].reshape(-1, 500).max(axis=1)
    lines = []
    for method, starts in kept.items():
        dropped = ~np.isin(2 * np.arange(len(height)), np.round(starts))
        spoilt, sound = height > 0.5e-6 * sizes[strength], height == 0
        shares = {"spoilt": dropped[spoilt].mean(), "sound": dropped[sound].mean()}
        lines.append({"kind": kind, "method": method, "strength": strength, **shares})
    return lines


def marks(data, subjects, alone):
    cases = [(data, s, k, i) for k in ("blink", "muscle") for i in range(3) for s in subjects]
    scores = for_each(score_marks, cases)
    header("Four channels", "Method", "Dropped: weak", "medium", "strong", "Sound windows dropped")
    for (kind, method), own in scores.groupby(["kind", "method"], sort=False):
        shares = [*own.groupby("strength")["spoilt"].mean(), own["sound"].mean()]
        row(kind, method, *(f"{share:.0%}" for share in shares))
    return scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--subjects", default=HELD_OUT, help="of the 12, counted from 0")
    parser.add_argument("--alone", action="store_true", help="without the peers")
    given = parser.parse_args()
    for part in (added, nothing, channels, others, marks):
        if part.__name__ in (given.parts or part.__name__):
            part(given.data, [int(s) for s in given.subjects.split(",")], given.alone)
