"""The part of the methods paragraph that says how the signals were cleaned."""

from collections.abc import Iterator

from eegpipe.core.settings.provenance import CleaningPass, Provenance
from eegpipe.evaluation.cleaning_summary import CleaningAccount
from eegpipe.runtime.text import counted, joined

_ARTIFACTS = {
    "eye": "eye movements and blinks",
    "blink": "blinks",
    "muscle": "muscle activity",
    "heart": "heartbeats",
}
_ON_SPECTRA = (
    "FastICA (Hyvärinen 1999) with a final step of Picard (Ablin et al. 2018), on short-time "
    "Fourier coefficients (Hyvärinen et al. 2010)"
)


def cleaning_sentences(record: Provenance, account: CleaningAccount) -> Iterator[str]:
    """Describe each pass. The `account` is of the last, so only that one has counts."""
    if record.cleaning is None:
        yield "[Say how the signals were cleaned: the features carry no record of it.]"
    elif not record.cleaning:
        yield "The signals were not filtered or cleaned in this analysis."
    for number, done in enumerate(record.cleaning or (), 1):
        if done.by_publisher:
            yield "The signals had been cleaned by the data set's publisher."
            continue
        if number > 1:
            yield "They were then cleaned once more."
        is_counted = number == len(record.cleaning or ()) and account.n_recordings > 0
        if done.causal:
            yield from _causal_steps(done)
            continue
        yield from _channels(done, account if is_counted else None)
        if done.ica:
            yield from _artifacts(done, account if is_counted else None)
    if account.n_edited:
        yield f"We overruled the automatic choices in {counted(account.n_edited, 'recording')}."


def _causal_steps(done: CleaningPass) -> Iterator[str]:
    yield "Cleaning was causal: no sample depended on a later one."
    yield from _filters(done, "Butterworth")
    if done.bad_channels:
        yield (
            "While a channel was flat, missing or noisy, it was interpolated by spherical splines "
            "(Perrin et al. 1989)."
        )
    if done.reference:
        sites = "the average of all channels" if done.reference == "average" else None
        yield f"The signals were referenced to {sites or joined(done.reference)}."
    if done.ica:
        yield (
            "Where there were frontal electrodes, their large waves were removed from all "
            "channels as ocular, by a running regression."
        )


def _filters(done: CleaningPass, kind: str) -> Iterator[str]:
    edges = [
        f"{side} at {edge:g} Hz"
        for side, edge in (("high-pass", done.l_freq), ("low-pass", done.h_freq))
        if isinstance(edge, float)
    ]
    if done.notch == "auto":
        edges.append("notches at 50 and 60 Hz and their harmonics")
    elif done.notch:
        edges.append(f"notch at {done.notch:g} Hz and its harmonics")
    if edges:
        yield f"Each recording was filtered with a {kind} {joined(edges)}."


def _channels(done: CleaningPass, account: CleaningAccount | None) -> Iterator[str]:
    yield from _filters(done, "zero-phase FIR")
    if account and account.bad_channels:
        yield (
            f"Bad channels, {account.bad_channels:.2g} in a recording on average, were "
            "interpolated by spherical splines (Perrin et al. 1989), or left out if they had no "
            "position."
        )
    elif done.bad_channels:
        found = ", and none were found" if account else ", and interpolated"
        yield f"Flat, noisy and uncorrelated channels were searched for{found}."
    if done.reference == "average":
        yield "The signals were referenced to the average of the good channels."
    elif done.reference:
        yield f"The signals were referenced to {joined(done.reference)}."


def _artifacts(done: CleaningPass, account: CleaningAccount | None) -> Iterator[str]:
    if account and not account.searched:
        yield "No artefacts were removed, as no recording allowed the analysis."
        return
    kinds = list(account.searched if account else done.artifacts)

    def where(kind: str) -> str:
        if account is None or (count := account.searched[kind]) == account.n_recordings:
            return _ARTIFACTS[kind]
        return f"{_ARTIFACTS[kind]} (in the {count} of {account.n_recordings} that allowed it)"

    whole = "blink" in done.artifacts or done.eog != "auto"
    method = "Picard (Ablin et al. 2018)" if whole else _ON_SPECTRA
    if "muscle" in kinds:
        method += "; for muscle, Picard alone on Fourier coefficients (Hyvärinen et al. 2010)"
    proviso = ", where it allowed that" if account is None else ""
    yield (
        f"Each {'trial' if done.ica == 'trial' else 'recording'} was searched automatically for "
        f"{joined(map(where, kinds))}{proviso}, by an "
        f"independent component analysis: {method}."
    )
    found = set(account.removed if account else kinds)
    if whole and found & {"eye", "blink"}:
        yield "Ocular components were removed whole."
    if filtered := found & ({"muscle"} if whole else {"eye", "muscle"}):
        names = joined({"eye": "ocular"}.get(kind, kind) for kind in sorted(filtered))
        yield f"From {names} components, a Wiener filter removed the power above the EEG's level."
    if "heart" in found:
        among = f" in {counted(account.removed['heart'], 'recording')}" if account else ""
        yield f"The mean heartbeat was subtracted at each beat{among}."
    if account and account.components:
        yield f"On average, {account.components:.2g} artefactual sources were found in a recording."
    elif account:
        yield "None was found."
