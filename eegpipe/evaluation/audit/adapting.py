"""Whether the design allows --adapt, which standardises each session on its own."""

import pandas as pd

from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.overview import has_one_label_each
from eegpipe.methods.class_mix import UNEVEN_SHARE
from eegpipe.runtime.errors import listing


def one_label_a_session(trials: pd.DataFrame) -> list[Finding]:
    """Refuse to centre sessions that are what differs between the labels."""
    if not has_one_label_each(trials, ("subject", "session")):
        return []
    message = (
        "Each subject or session has one label, so --adapt, which standardises each session "
        "on its own, would remove the very difference between the labels. Leave it out."
    )
    return [Finding("refusal", "adapting", message)]


def lost_levels(trials: pd.DataFrame) -> list[Finding]:
    """Say what centring costs a regression."""
    message = "--adapt centres each session, so it cannot predict who rates higher overall."
    return [Finding("note", "adapting", message)]


def uneven_mixes(trials: pd.DataFrame) -> list[Finding]:
    """Find sessions whose mix of classes is far from the usual one."""
    counts = trials.groupby(["subject", "session", "label"]).size().unstack(fill_value=0)
    shares = counts.div(counts.sum(axis=1), axis=0)
    odd = shares.index[(shares - shares.median()).abs().max(axis=1) > UNEVEN_SHARE]
    if not len(odd):
        return []
    names = listing((" ".join(filter(None, ids)) for ids in odd), limit=4)
    message = (
        f"The mix of classes differs between sessions, as in {names}. --adapt centres each "
        "session, and can allow for its mix only where the classes stand well apart. Compare "
        "the score with one without --adapt."
    )
    return [Finding("warning", "adapting", message)]
