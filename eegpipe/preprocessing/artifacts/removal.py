"""The order in which artefacts are found and removed, and the record of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import mne
import numpy as np

from eegpipe.core.positions import is_placed, montage_hint, positions_in
from eegpipe.core.recording.raw import eeg_names, source_name
from eegpipe.core.recording.segments import segment_trials
from eegpipe.core.recording.trials import Trial, annotated_trials
from eegpipe.core.settings.provenance import LEAST_CHANNELS_FOR_ICA, CleaningPass
from eegpipe.preprocessing.artifacts import eyes, muscle, ocular
from eegpipe.preprocessing.artifacts.beats import beats_in_ecg
from eegpipe.preprocessing.artifacts.decomposition import Decomposition, rank_of, spectral_sample
from eegpipe.preprocessing.artifacts.evidence import evidence_of
from eegpipe.preprocessing.artifacts.excess import Band, artifact_in
from eegpipe.preprocessing.artifacts.heart_search import field_at, rhythms_in_eeg
from eegpipe.preprocessing.artifacts.stretch import Stretch, good_picks
from eegpipe.preprocessing.review import HEARTBEAT, MAIN_ICA, MUSCLE_ICA, Review, component_name
from eegpipe.runtime.errors import InputError, SettingError
from eegpipe.runtime.notices import notify

_LEAST_SECONDS = 5.0
# The eyes are among the largest sources, so they lie in the first principal components.
_COMPONENTS_FOR_EYES, _COMPONENTS = 20, 64
# The heart's field changes with the posture, and a night's beats would not fit in memory.
_SECONDS_OF_ONE_BEAT_SHAPE = 300.0


class _Beats(NamedTuple):
    """The seconds of the beats in a part of the recording, and where they were seen."""

    part: Stretch
    seconds: np.ndarray
    seen_in: str


def remove_artifacts(
    raw: mne.io.BaseRaw,
    asked: CleaningPass,
    trials: Sequence[Trial] | None,
    usable: np.ndarray,
    review: Review | None,
) -> dict[str, object]:
    """Remove in place the artefacts that are asked for, and return the entry for the history."""
    name = source_name(raw)
    kinds, obstacles = _what_can_be_found(raw, asked)
    spans = _spans(raw, trials) if asked.ica == "trial" else [(0, int(raw.n_times))]
    reason = obstacles[0] if obstacles and not kinds else None
    fits = []
    for number, (start, stop) in enumerate([] if reason else spans, 1):
        stretch = Stretch(raw, start, stop, usable[start:stop])
        prefix = f"T{number}-" if asked.ica == "trial" else ""
        fits.append(_Removal(stretch, asked, kinds, review, prefix).run())
    reason = reason or next((str(fit["skipped"]) for fit in fits if "skipped" in fit), None)
    if reason:
        extent = " for some trials" if len(fits) > 1 else ""
        notify(f"ICA was skipped{extent}: {reason}.", recording=name)
    elif obstacles:
        notify(f"not every artefact was looked for: {'; '.join(obstacles)}.", recording=name)
    return {
        "eog": asked.eog,
        "artifacts": kinds,
        "random_state": asked.seed,
        "channels": [raw.ch_names[pick] for pick in good_picks(raw, "eeg")],
        "skipped": reason,
        "fits": fits,
    }


@dataclass
class _Removal:
    """The work on one stretch. All is found before anything is removed.

    So sparing one component never changes the others, or their numbers.
    """

    stretch: Stretch
    asked: CleaningPass
    kinds: Sequence[str]
    review: Review | None
    prefix: str
    removed: list[dict[str, object]] = field(default_factory=list)

    def run(self) -> dict[str, object]:
        stretch, sfreq = self.stretch, self.stretch.sfreq
        report = {"start": stretch.start / sfreq, "stop": stretch.stop / sfreq, "removed": []}
        if len(stretch.kept) < max(_LEAST_SECONDS * sfreq, 10 * len(stretch.picks)):
            seconds = len(stretch.kept) / sfreq
            return report | {"skipped": f"{seconds:.1f} s of usable data are too little"}
        whole = "blink" in self.kinds or self.asked.eog != "auto"
        usual = _COMPONENTS if {"muscle", "heart"} & set(self.kinds) else _COMPONENTS_FOR_EYES
        most = self.asked.ica_components or (len(stretch.picks) if whole else usual)
        sample = stretch.sample(None if whole else min(most, len(stretch.picks)))
        rank = rank_of(sample)
        if rank < 2:
            return report | {"skipped": "all channels hold the same signal"}
        n_components = min(rank, most)
        if whole:
            main = Decomposition.fit(
                sample, stretch.info, n_components, self.asked.seed, quick=False
            )
        else:
            main = self._fit(
                self._spectra(eyes.FITTED_BAND)[1], eyes.FLATTENING, n_components, quick=True
            )

        of_eyes = self._find_eyes(main, whole) if {"eye", "blink"} & set(self.kinds) else {}
        heartbeat = self._find_beats(main) if "heart" in self.kinds else []
        of_muscle = self._find_muscle(n_components) if "muscle" in self.kinds else None

        self._remove_components(MAIN_ICA, main, of_eyes, "eye", None if whole else eyes.BAND)
        self._remove_heart(heartbeat)
        if of_muscle:
            self._remove_components(MUSCLE_ICA, *of_muscle, "muscle", muscle.BAND)
        return report | {
            "rank": rank,
            "n_components": len(main.filters),
            "converged": main.converged,
            "removed": self.removed,
        }

    def _spectra(self, band: Band) -> tuple[np.ndarray, np.ndarray]:
        reach = self.stretch.raw.info["lowpass"] + 2  # the filter has barely begun to fall there
        return self.stretch.spectra((band[0], min(band[1], reach)))

    def _fit(
        self, spectra: np.ndarray, flattening: float, n_components: int, *, quick: bool
    ) -> Decomposition:
        sample = spectral_sample(spectra, flattening, n_components)
        n_components = max(2, min(n_components, rank_of(sample)))
        return Decomposition.fit(
            sample, self.stretch.info, n_components, self.asked.seed, quick=quick
        )

    def _find_eyes(self, main: Decomposition, whole: bool) -> dict[int, str]:
        stretch, data = self.stretch, self.stretch.data
        if self.asked.eog == "fractal":
            return ocular.by_fractal_dimension(
                main.filters @ data[np.ix_(stretch.picks, stretch.kept)]
            )
        stride = max(1, int(stretch.sfreq // 64))
        judged = stretch.kept[::stride] if whole else stretch.excerpt(stride)
        sources = stretch.sources_at(main.filters, judged)
        eog = data[np.ix_(good_picks(stretch.raw, "eog"), judged)]
        if self.asked.eog == "channels":
            return ocular.by_eog_channels(sources, eog, stretch.sfreq / stride)
        rule = ocular.by_blinks if "blink" in self.kinds else eyes.find_eyes
        return rule(sources, main.maps, stretch.positions, eog, stretch.sfreq / stride)

    def _find_beats(self, main: Decomposition) -> list[_Beats]:
        found, silent = [], Counter[str]()
        parts = self.stretch.parts(_SECONDS_OF_ONE_BEAT_SHAPE)
        for part in parts:
            for pick in good_picks(part.raw, "ecg"):
                channel = part.raw.ch_names[pick]
                if (beats := beats_in_ecg(part.data[pick], part.usable, part.sfreq)) is not None:
                    found.append(_Beats(part, beats, f"channel {channel}"))
                    break
                silent[channel] += 1
            else:
                each = rhythms_in_eeg(part, main.scalp_filters, thorough=self.asked.rules > 2)
                found += [_Beats(part, beats, "the EEG") for beats in each]
        for channel, count in silent.items():
            where = f" in {count} of {len(parts)} parts" if count < len(parts) else ""
            notify(
                f"the ECG channel {channel} shows no heartbeat"
                f"{where}, and was not used{' there' if where else ''}.",
                recording=source_name(self.stretch.raw),
            )
        return found

    def _find_muscle(self, n_components: int) -> tuple[Decomposition, dict[int, str]]:
        freqs, spectra = self._spectra(muscle.FITTED_BAND)
        # Muscles are many and settle late. Stopping early doubles the gamma that is lost with them.
        fast = self._fit(spectra, muscle.FLATTENING, n_components, quick=False)
        power = np.array([np.abs(np.tensordot(w, spectra, 1)) ** 2 for w in fast.scalp_filters])
        return fast, muscle.find_muscle(power, freqs, fast.maps, self.stretch.positions)

    def _remove_components(
        self, ica: str, parts: Decomposition, found: dict[int, str], kind: str, band: Band | None
    ) -> None:
        """Remove the artefact in `band` from each found component. A user's own go whole."""
        prefix = self.prefix + ica
        numbers = {component_name(prefix, i): i for i in range(len(parts.filters))}
        chosen = {component_name(prefix, i): reason for i, reason in found.items()}
        if self.review:
            self.review.icas[prefix] = parts
            self.review.found_components += chosen
            chosen = self.review.edits_for(prefix).applied_to(chosen)
        parts.ica.exclude = sorted(numbers[name] for name in chosen)
        parts.ica.labels_ = {"eog" if kind == "eye" else kind: sorted(found)}
        typical = self.stretch.typical_power(parts.scalp_filters) if band and chosen else None
        for name in sorted(chosen):
            i = numbers[name]
            artifact = source = self.stretch.source(parts.scalp_filters[i])
            if band and typical is not None and i in found:
                spares = kind == "muscle" or eyes.is_faint(parts.unit_maps[:, i], source)
                sparing = spares and self.asked.rules > 2
                artifact = artifact_in(source, self.stretch.sfreq, band, typical, sparing=sparing)
            self.stretch.subtract(parts.unit_maps[:, i], artifact)
            entry = {"component": i, "kind": kind if i in found else "chosen"}
            self._record(name, chosen[name], parts.unit_maps[:, i], source, artifact, entry)

    def _remove_heart(self, found: list[_Beats]) -> None:
        """The first part that has a heartbeat stands for all in the record."""
        name, recorded = self.prefix + HEARTBEAT, False
        for part, beats, seen_in in found:
            heart = field_at(beats, part, part.channels)
            if heart is None:
                continue
            if self.review and not recorded:
                self.review.found_components.append(name)
                self.review.followed.add(name)
                if name in self.review.component_edits.spared:
                    return
            source = part.source(heart.filters[0])
            for topography, course in zip(heart.maps.T, heart.courses, strict=True):
                part.subtract(topography, course)
            if not recorded:
                rate = 60 / np.median(np.diff(beats))
                reason, recorded = f"heartbeat: {rate:.0f} a minute, seen in {seen_in}", True
                entry: dict[str, object] = {"component": None, "kind": "heart"}
                self._record(name, reason, heart.maps[:, 0], source, heart.courses[0], entry, part)

    def _record(
        self,
        name: str,
        reason: str,
        topography: np.ndarray,
        source: np.ndarray,
        artifact: np.ndarray,
        entry: dict[str, object],
        part: Stretch | None = None,
    ) -> None:
        scaled = (topography / np.abs(topography).max()).round(3)
        self.removed.append(entry | {"name": name, "reason": reason, "map": scaled})
        if self.review:
            evidence = evidence_of(name, reason, topography, source, artifact, part or self.stretch)
            self.review.removed.append(evidence)


def _what_can_be_found(raw: mne.io.BaseRaw, asked: CleaningPass) -> tuple[list[str], list[str]]:
    """The artefacts that can be looked for, and why the others cannot."""
    picks = good_picks(raw, "eeg")
    if len(picks) < LEAST_CHANNELS_FOR_ICA:
        return [], [f"{len(picks)} EEG channels are too few, it needs {LEAST_CHANNELS_FOR_ICA}"]
    wanted = [kind for kind in asked.artifacts if kind != "blink" or "eye" not in asked.artifacts]
    obstacles = {kind: _obstacle(raw, kind, asked.eog) for kind in wanted}
    kinds: list[str] = [kind for kind, obstacle in obstacles.items() if not obstacle]
    return kinds, [obstacle for obstacle in obstacles.values() if obstacle]


def _obstacle(raw: mne.io.BaseRaw, kind: str, eog: str) -> str | None:
    if kind in ("muscle", "heart"):
        reach = min(raw.info["lowpass"], raw.info["sfreq"] / 2)
        if kind == "muscle" and reach < muscle.LEAST_HZ:
            return f"muscle shows above {muscle.LEAST_HZ:g} Hz, and the data ends at {reach:g} Hz"
        return None
    has_eog = len(good_picks(raw, "eog")) > 0
    if eog == "channels" and not has_eog:
        raise InputError(
            f"{source_name(raw)}: has no EOG channel, which eog='channels' needs. "
            "Mark one in the types setting, or use eog='auto'."
        )
    positions = positions_in(raw.info, good_picks(raw, "eeg"))
    if eog != "auto" or has_eog or ocular.has_frontal_channels(positions):
        return None
    reason = "no EOG channel or frontal position could show which component is ocular"
    return reason if is_placed(positions).any() else f"{reason}. {montage_hint(eeg_names(raw))}"


def _spans(raw: mne.io.BaseRaw, trials: Sequence[Trial] | None) -> list[tuple[int, int]]:
    """Each trial's samples, with its baseline if that leads straight into it."""
    trials = trials or segment_trials(raw, None) or annotated_trials(raw, 1.0)
    if not trials:
        raise SettingError(
            f"{source_name(raw)}: ica='trial' needs trials, and none are given or annotated."
        )
    sfreq, n_times, spans = raw.info["sfreq"], int(raw.n_times), []
    for trial in trials:
        start = trial.start
        if trial.baseline and abs(trial.baseline[1] - start) < 0.1:
            start = trial.baseline[0]
        stop = n_times if trial.stop is None else min(n_times, round(trial.stop * sfreq))
        spans.append((round(start * sfreq), stop))
    return spans
