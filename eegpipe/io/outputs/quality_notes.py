"""A recording's notices as the two cells `notes` and `note_kinds` of its row in `quality.csv`."""

from collections.abc import Mapping, Sequence

from eegpipe.runtime.notices import Notice, NoticeKind

NOTES, KINDS = "notes", "note_kinds"

_SEPARATOR = " | "


def note_cells(notices: Sequence[Notice]) -> dict[str, str]:
    """Return the cells that hold these notices, each in the same order."""
    texts = (notice.text.replace(_SEPARATOR, ", ") for notice in notices)
    kinds = (notice.kind for notice in notices)
    return {NOTES: _SEPARATOR.join(texts), KINDS: _SEPARATOR.join(kinds)}


def notices_in(row: Mapping[str, str]) -> list[Notice]:
    """Return the notices of a row, in which a missing cell is empty text."""
    if not row.get(NOTES):
        return []
    texts, kinds = row[NOTES].split(_SEPARATOR), row.get(KINDS, "").split(_SEPARATOR)
    if len(kinds) != len(texts) or not set(kinds) <= set(NoticeKind):
        return _from_text_alone(row[NOTES])
    return [Notice(NoticeKind(kind), text) for kind, text in zip(kinds, texts, strict=True)]


def _from_text_alone(notes: str) -> list[Notice]:
    """A table without `note_kinds` has only sentences, whose wording can no longer change."""
    notices = []
    for sentence in notes.removesuffix(".").split(". "):
        is_interpolation = sentence.startswith("interpolated ")
        kind = NoticeKind.INTERPOLATED if is_interpolation else NoticeKind.OTHER
        notices.append(Notice(kind, f"{sentence}."))
    return notices
