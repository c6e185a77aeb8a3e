"""Feature files as the input of a study."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegpipe.core.matrix.concat import join_rows
from eegpipe.core.matrix.label_rule import label_rule
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.differences import Difference, describe, differences
from eegpipe.core.settings.fields import Section
from eegpipe.core.settings.provenance import CleaningPass, FeatureRecord, Provenance, WindowRecord
from eegpipe.core.settings.sections import DataSet, Labels, Settings, Trials
from eegpipe.features.registry import expand
from eegpipe.io.manifests.pattern import Pattern
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.sources.labels import relabelled, with_defaults
from eegpipe.sources.patterns import rows_by_pattern


def stored_features(paths: Sequence[Path], settings: Settings) -> FeatureMatrix:
    """Load and join feature files, and keep the features and channels that the study names."""
    parts = [FeatureMatrix.load(path) for path in paths]
    values, columns, rows, info, provenance = join_rows(parts, list(map(str, paths)))
    if settings.labels.pattern:
        rows = rows_by_pattern(paths[0], rows, Pattern.parse(settings.labels.pattern))
    features = FeatureMatrix(values, columns, rows, info=info, provenance=provenance)
    _report_idle_settings(paths[0], features.provenance, settings)
    if settings.features.names:
        features = features.select(feature=list(expand(settings.features.names)))
    if isinstance(settings.data.channels, list):
        features = features.select(channel=settings.data.channels)
    if settings.labels.model_fields_set:
        chosen = settings.labels
        if (chosen.threshold is not None or chosen.regression) and not (
            chosen.target or chosen.pattern or chosen.ratings
        ):
            chosen = chosen.as_a(Labels, target=label_rule(features).target)
        features = relabelled(features, with_defaults(chosen, features))
    elif others := [
        p for p, part in zip(paths, parts, strict=True) if label_rule(part) != label_rule(features)
    ]:
        notify(
            f"{listing(others)}: was labelled by another target or threshold than {paths[0]}. "
            "To label all alike, give --target and --threshold."
        )
    return features


def check_shipped(made: Provenance, settings: Settings) -> None:
    """Refuse to let a data set's own features pass for others that the study has asked for."""
    if not (made.features and made.features.shipped and made.windowing):
        return
    asked, shipped = settings.features, listing(made.features.names)
    advice = 'To compute them, give the signals of the data set, with version = "raw".'
    if asked.names and settings.data.shipped == DataSet().shipped:
        missing = [name for name in expand(asked.names) if name not in made.features.names]
        message = f"The files hold the features {shipped}, and not {listing(missing)}. {advice}"
        if len(missing) == len(expand(asked.names)):
            raise InputError(message)
        if missing:
            notify(message)
    if "window" in asked.model_fields_set and asked.window != made.windowing.window:
        notify(
            f"The files hold features of {made.windowing.window:g} s windows, so the setting "
            f"window = {asked.window} has no effect."
        )


def _report_idle_settings(path: Path, made: Provenance, settings: Settings) -> None:
    """Warn of settings that come too late, unless the file was made with just those."""
    found = [d for d in differences(_as_stated(made, settings), made) if d.certain]
    found += _step_and_bands(made, settings)
    if found:
        notify(f"{path}: holds features already, so the settings have no effect. {describe(found)}")
    rule = made.trials.as_a(Trials) if made.trials else Trials()
    idle = [
        name for name, value in _stated(settings.trials).items() if value != getattr(rule, name)
    ]
    idle += _stated(settings.preprocess) if made.cleaning is None else ()
    idle += {"window", "step"} & set(_stated(settings.features)) if made.windowing is None else ()
    idle += {"bands", "baseline"} & set(_stated(settings.features)) if made.features is None else ()
    if idle:
        notify(f"{path}: holds features already, so {listing(sorted(idle))} has no effect.")


def _as_stated(made: Provenance, settings: Settings) -> Provenance:
    """Return the record as it would be if the settings that the user gave had been followed."""
    cleaning, features = _stated(settings.preprocess), _stated(settings.features)
    asked = replace(made, sfreq=settings.preprocess.resample or made.sfreq)
    if cleaning.pop("enabled", "auto") is False:
        asked = replace(asked, cleaning=made.cleaning and ())
    elif made.cleaning and made.sfreq:
        *earlier, last = made.cleaning
        last = last.as_a(CleaningPass, **cleaning).resolved(made.sfreq, last.ch_names)
        asked = replace(asked, cleaning=made.cleaning if last.by_publisher else (*earlier, last))
    elif made.cleaning == () and (settings.preprocess.enabled is True or any(cleaning.values())):
        asked = replace(asked, cleaning=(CleaningPass(),))
    if made.windowing and features.get("window", made.windowing.window) != made.windowing.window:
        asked = replace(asked, windowing=WindowRecord(window=settings.features.window))
    if made.features is None:
        return asked
    # What the file has not had yet can still be done.
    pending = {"names", "window", "step", "bands"}
    if not (made.features.smooth or made.features.aggregate):
        pending |= {"smooth", "smooth_span"}
    if not made.features.aggregate:
        pending |= {"aggregate"}
    names = made.features.names
    options = expand(settings.features.names) if settings.features.names else {}
    return asked.with_features(
        **{name: value for name, value in features.items() if name not in pending},
        names={name: own | options.get(name, {}) for name, own in names.items()},
    )


def _step_and_bands(made: Provenance, settings: Settings) -> list[Difference]:
    """These may differ between two sets of features, but a file cannot be given others."""
    stated = _stated(settings.features)
    parts: dict[str, WindowRecord | FeatureRecord | None] = {
        "step": made.windowing,
        "bands": made.features,
    }
    return [
        Difference(f"features.{name}", str(stated[name]), str(getattr(part, name) or "none"))
        for name, part in parts.items()
        if part and name in stated and stated[name] != getattr(part, name)
    ]


def _stated(section: Section) -> dict[str, object]:
    return {name: value for name, value in section if name in section.model_fields_set}
