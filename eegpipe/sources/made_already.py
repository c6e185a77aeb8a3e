"""Settings that come too late, because the input holds features and no signals."""

from collections.abc import Iterator

from eegpipe.core.settings.idle import by_key, tell_idle
from eegpipe.core.settings.provenance import Provenance
from eegpipe.core.settings.sections import Cleaning, DataSet, Settings
from eegpipe.core.settings.steps import Step
from eegpipe.features.registry import expand, has_bands_unasked
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import as_stored


def tell_too_late(settings: Settings, made: Provenance, name: str) -> None:
    """Warn of the settings that would make the features otherwise than they were made."""
    why = "it holds features already"
    skipped: dict[Step | str, str] = dict.fromkeys(
        [Step.READING_SIGNALS, *_other_options(settings, made)], why
    )
    if made.features and (made.features.smooth or made.features.aggregate):
        # Windows that are smoothed can still be averaged.
        settings = (
            settings if made.features.aggregate else settings.but(features={"aggregate": False})
        )
        skipped[Step.JOINING_WINDOWS] = why
    tell_idle(settings, skipped, recording=name, done=_as_made(settings, made))


def check_shipped(made: Provenance, settings: Settings, data_set: str | None) -> None:
    """Refuse to let a data set's own features pass for others that the study has asked for."""
    is_shipped = bool(made.features and made.features.shipped)
    own_step = Step.READING_SEED_V_FEATURES if data_set == "SEED-V" else Step.READING_SEED_FEATURES
    skipped: dict[Step | str, str] = {
        Step.READING_SEED_FEATURES: "no features of SEED or SEED-IV are read",
        Step.READING_SEED_V_FEATURES: "no features of SEED-V are read",
    }
    tell_idle(
        settings.data, {s: why for s, why in skipped.items() if not (is_shipped and s is own_step)}
    )
    if not (made.features and is_shipped):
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
    why = "the files hold features already"
    # A step of cleaning that is switched off is not done, as asked.
    wished = Cleaning.checked(
        **{k: v for k, v in settings.preprocess.as_a(Cleaning).non_default().items() if v}
    )
    for table in (settings.trials, wished, settings.features):
        tell_idle(table, {Step.READING_SIGNALS: why}, done=_as_made(settings, made))


def _as_made(settings: Settings, made: Provenance) -> dict[str, object]:
    """The settings that the features were made with, spelled as the user's where they mean that."""
    done: dict[str, object] = {}
    for record in (made.reading, made.data_set, made.trials, made.windowing, made.features):
        done |= by_key(record) if record else {}
    asked = settings.preprocess
    if made.cleaning is not None:
        done["preprocess.enabled"] = "auto" if asked.enabled == "auto" else bool(made.cleaning)
    if made.cleaning == ():
        done |= {key: value for key, value in by_key(asked).items() if not value}
    if made.cleaning and made.sfreq and not made.cleaning[-1].by_publisher:
        last = made.cleaning[-1]
        meant = by_key(last.changed_by(asked).resolved(made.sfreq, last.ch_names))
        typed, had = by_key(asked), by_key(last)
        if not last.ica:  # its own settings resolve to their defaults, whatever was asked
            meant |= {
                key: typed[key] for key in had if Step.ICA in asked.steps_of(key.partition(".")[2])
            }
        done |= {key: typed[key] if meant[key] == had[key] else had[key] for key in had}
    if made.sfreq and asked.resample:
        done["preprocess.resample"] = made.sfreq
    return done


def _other_options(settings: Settings, made: Provenance) -> Iterator[str]:
    """The options of single features that differ from those they were made with."""
    if not (made.features and settings.features.names) or made.features.shipped:
        return
    for name, options in expand(settings.features.names).items():
        had = dict(made.features.names.get(name, options))
        had.setdefault("bands", made.features.bands if has_bands_unasked(name) else None)
        for option in options.keys() & had.keys():
            is_other = as_stored(options[option]) != as_stored(had[option])
            if is_other and not _only_chooses_columns(name, option):
                yield f"features.names.{name}.{option}"


def _only_chooses_columns(feature: str, option: str) -> bool:
    return option == "measures" or (feature, option) == ("covariance", "frequencies")
