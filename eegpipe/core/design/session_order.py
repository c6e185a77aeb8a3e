"""Which of a subject's sessions came first, as far as their names say."""

import re
from collections.abc import Sequence

from eegpipe.runtime.ordering import natural_sorted

# Words in the order of time. Those that share a place are joined by a bar.
_SEQUENCES = (
    "baseline|base|bl pre|before|pretest mid|during|middle post|after|posttest followup|fu",
    "train|training|calibration validation test|testing|evaluation|eval|online retest",
    "first|one|i second|two|ii third|three|iii fourth|four|iv fifth|five|v sixth|six|vi last",
    "morning|am noon|midday afternoon|pm evening night",
    "early late",
    "monday|mon tuesday|tue wednesday|wed thursday|thu friday|fri saturday|sat sunday|sun",
    " ".join("abcdefgh"),
)
_PLACES = [
    {word: place for place, words in enumerate(sequence.split()) for word in words.split("|")}
    for sequence in _SEQUENCES
]


_DAY_FIRST = re.compile(r"\D*(\d\d?[./-]\d\d?[./-]\d|(?!19|20)\d{8}$)")


def in_order_of_time(names: Sequence[str]) -> list[str] | None:
    """Return distinct session names from the earliest to the latest, or None if they do not say.

    Numbers, dates that begin with the year, and words such as "pre" and "post" say.
    """
    bare = [re.sub(r"^ses(sion)?|[\W_]+", "", name.casefold()) for name in names]
    words = [re.sub(r"\d+", "", name) for name in bare]
    if len(names) < 2:
        return list(names)
    day_first = any(_DAY_FIRST.match(name) for name in names)
    some_negative = len({bool(re.search(r"(?<!\d)-\d", name)) for name in names}) > 1
    if day_first or some_negative:
        return None
    numbers_lead = all(re.fullmatch(r"\d+([a-h]|[ap]m)?", name) for name in bare)
    if len(set(words)) == 1 or numbers_lead:
        return natural_sorted(names)
    if sum(words.count(word) > 1 for word in set(words)) > 1:
        return None  # pre1, pre2, post1 and post2 could be in either of two orders
    word_of = dict(zip(names, words, strict=True))
    for places in _PLACES:
        if set(words) <= places.keys():
            return sorted(natural_sorted(names), key=lambda name: places[word_of[name]])
    return None
