"""Which settings need samples that a live user does not have yet, or the edges of trials."""

from collections.abc import Iterator

from eegpipe.core.bands import follows_iaf
from eegpipe.core.settings.presets import PRESETS
from eegpipe.core.settings.provenance import Provenance
from eegpipe.core.settings.sections import Cleaning, Computing, Settings, Windowing
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.output import shown
from eegpipe.runtime.text import joined

CAUSAL = "causal-"  # the beginning of the name of a causal smoother
ADAPTING = "model.adapt waits for a whole session"
_UNCLEANED = "with preprocess.enabled = false, damage is judged by the whole recording"


def refuse_unless_causal(asked: Settings | Cleaning) -> None:
    """Where the settings ask for causal steps, refuse by name those that cannot be."""
    cleaning = asked.preprocess if isinstance(asked, Settings) else asked
    obstacles = [*_of_cleaning(cleaning)]
    if isinstance(asked, Settings):
        obstacles += [*_of_windows(asked.features), *_of_features(asked.features)]
        obstacles += [ADAPTING] * asked.model.adapt
        obstacles += [_UNCLEANED] * (asked.preprocess.enabled is False)
    if cleaning.causal and obstacles:
        raise SettingError(
            f"With --causal every step uses the past alone, but {joined(obstacles)}. "
            "Leave that out, or --causal."
        )


def obstacles_in(made: Provenance) -> list[str]:
    """Return, for each step of a record that cannot run live, a clause that says why."""
    if made.features and made.features.shipped:
        return ["its features were computed by a data set's publisher"]
    if made.cleaning is None or made.windowing is None or made.features is None:
        return ["its features do not say how they were made"]
    obstacles = [*_of_windows(made.windowing), *_of_features(made.features)]
    if made.features.smooth and not made.features.smooth.startswith(CAUSAL):
        obstacles.append(f"features.smooth = {shown(made.features.smooth)} uses later windows")
    if not made.cleaning:
        return ["its signals were not cleaned", *obstacles]
    if not made.cleaned_causally:
        by = " by their publisher" if made.cleaning[0].by_publisher else ""
        return [f"its signals were cleaned{by} with steps that see the whole recording", *obstacles]
    return ["its signals were cleaned twice"] * (len(made.cleaning) > 1) + obstacles


def runs_across_trials(made: Provenance, smoother: str | None) -> bool:
    """Whether smoothing goes on from one trial to the next, as a stream knows of no trials."""
    return made.cleaned_causally and bool(smoother and smoother.startswith(CAUSAL))


def _of_cleaning(asked: Cleaning) -> Iterator[str]:
    if not asked.ica:
        return
    needing_ica = {
        "ica": asked.ica == "trial" and asked.ica,
        "artifacts": sorted(set(asked.artifacts) - {"eye", "blink"}),
        "eog": asked.eog != "auto" and asked.eog,
        "ica_components": asked.ica_components,
    }
    for key, value in needing_ica.items():
        if value:
            yield f"preprocess.{key} = {shown(value)} needs an ICA, which sees later samples"


def _of_windows(asked: Windowing) -> Iterator[str]:
    if asked.window is None:
        yield 'features.window = "none" waits for the end of a trial'
    if asked.drop:
        yield f"features.drop = {shown(asked.drop)} judges by the whole recording"


def _of_features(asked: Computing) -> Iterator[str]:
    if asked.aggregate:
        yield "features.aggregate waits for the end of a trial"
    if asked.baseline:
        yield "features.baseline needs the baseline of each trial, which a stream does not mark"
    names = [asked.names] if isinstance(asked.names, str) else asked.names or []
    presets = {name: PRESETS.get(name) for name in names}
    if follows_iaf({"bands": asked.bands, "own": asked.names, "presets": presets}):
        yield 'the bands "iaf" follow the alpha frequency of a whole recording or of a baseline'
