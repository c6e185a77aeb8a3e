"""`find_trials`: trials from the events of a recording, whoever has read it."""

from collections.abc import Mapping, Sequence

import mne

from eegpipe.core.recording.trials import Label, Trial, trials_at_events
from eegpipe.io.objects import as_read
from eegpipe.runtime.errors import SettingError


def find_trials(
    raw: mne.io.BaseRaw,
    events: Mapping[str, Label] | Mapping[int, Label] | Sequence[str | int],
    *,
    duration: float | None = None,
    offset: float = 0.0,
    baseline: float | str | None = None,
    end: Sequence[str | int] | str | int | None = None,
) -> list[Trial]:
    """Make a trial for each occurrence of the given events.

    An event is a code on the trigger channel, or an annotation. One that is named but never
    occurs gets a warning. Trials are cut off at the ends of the recording.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.
    events : dict or list
        A mapping from each event's name or code to its label; or a list of names or codes, which
        are then the labels, as text. 7 also finds BrainVision's "Stimulus/S  7", and "face" also
        finds "face/happy".
    duration : float, default=None
        Length of a trial in seconds. With None it ends where its annotation does, or else at the
        event that closes it.
    offset : float, default=0.0
        Seconds from the event to the start of the trial.
    baseline : float or str, default=None
        Seconds of rest before the event, or the name of the event that starts the rest. None
        gives the trials no baseline.
    end : str, int or list of them, default=None
        The events that close a trial. With None, that is the event which comes in every trial, and
        next in most; or else the next event.

    Returns
    -------
    list of Trial
        In order of time, and named "1", "2" and so on.

    Raises
    ------
    EegpipeError
        If none of the events occurs, the baseline's event does not, or two trials overlap that
        last over 5 s. Shorter ones may, as the responses in a speller do.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=3, trial_seconds=4)
    >>> raw = ep.read("sim/s01_1.bdf")
    >>> trials = ep.find_trials(raw, {1: "negative", 2: "neutral", 3: "positive"}, baseline=4)
    >>> [(float(trial.start), float(trial.stop)) for trial in trials]
    [(4.0, 8.0), (12.0, 16.0), (20.0, 24.0)]
    >>> sorted(trial.label for trial in trials)
    ['negative', 'neutral', 'positive']
    """
    if end and duration:
        raise SettingError("A trial lasts for a duration or until its end. Give one of them.")
    return trials_at_events(
        as_read(raw), events, duration=duration, offset=offset, baseline=baseline, end=end
    )
