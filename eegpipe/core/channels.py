"""Channel names as people write them, turned into standard names and types."""

import functools
import re
from collections.abc import Callable, Sequence

Pairs = list[tuple[int, int]]

_TEN_FIVE = re.compile(
    r"(Fp|AFp|AFF|AF|FFC|FFT|FCC|FTT|FC|FT|F|CCP|CPP|CP|C|TTP|TPP|TP|T|PPO|POO|PO|P|OI|O|I|N|CB)"
    r"(z|10|[1-9])(h?)",
    re.IGNORECASE,
)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_PREFIX = re.compile(r"^(EEG|RAW)[\s._:-]+|^EEG(?=[A-Z]{1,3}(z|\d\d?)\b)", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s_:-]+(ref|le|ar|avg?|car|[am][12]|a1a2|m1m2)$", re.IGNORECASE)
_ONLY_LETTERED = re.compile(r"A([3-9]|[123]\d)|B\d\d?")  # A1 and A2 are also the ears
_SUFFIX = re.compile(r"(.+?)\s*[-_:]\s*(\w+)")


@functools.lru_cache(maxsize=4096)
def standard_name(label: str) -> str:
    """The 10-05 spelling of a label such as `FP1`, `Fc5.`, `EEG Fp1-Ref` or `T3`.

    Any other label loses only its padding and an `EEG` prefix.
    """
    name = _PREFIX.sub("", label.strip()).strip(". ")
    site = site_of(_REFERENCE.sub("", name.removeprefix("POL ")))  # Nihon Kohden's spare inputs
    if site is None:
        return name or label.strip()
    return _OLD_NAMES.get(site, site)


def site_of(name: str) -> str | None:
    """The name in its proper letter case if it is a site of the 10-05 system, or else None."""
    match = _TEN_FIVE.fullmatch(name)
    if match is None:
        return None
    row = match[1].upper().replace("FP", "Fp")
    return row + match[2].lower() + match[3].lower()


def standard_names(labels: Sequence[str]) -> list[str]:
    """Standard names for one recording. Labels that would collide stay as they are."""
    if is_lettered(labels):
        return list(labels)
    names = _without_common_reference([standard_name(label) for label in labels])
    return [
        name if names.count(name) == 1 else label for name, label in zip(names, labels, strict=True)
    ]


def _without_common_reference(names: list[str]) -> list[str]:
    """Fp1-Cz and Fp2-Cz are the sites Fp1 and Fp2, if no site has another reference."""
    found = {n: m for n in names if (m := _SUFFIX.fullmatch(n)) and site_of(m[1])}
    references = {match[2].lower() for match in found.values()}
    if len(found) < 2 or len(references) > 1:
        return names
    ear = re.compile(rf"([AM][12])\s*[-_:]\s*{references.pop()}", re.IGNORECASE)
    found |= {name: match for name in names if (match := ear.fullmatch(name))}
    return [standard_name(found[name][1]) if name in found else name for name in names]


def is_lettered(names: Sequence[str]) -> bool:
    """Whether channels are numbered by bundle (A1 to A32, B1...), so that C3 is not the site C3."""
    return sum(bool(_ONLY_LETTERED.fullmatch(name)) for name in names) >= 2


def is_bipolar(names: Sequence[str]) -> bool:
    """Whether most channels are differences of two sites, as Fp1-F7, and so share no reference."""
    ends = [re.split(r"\s*-\s*", name) for name in names]
    pairs = [pair for pair in ends if len(pair) > 1 and all(map(site_of, pair[:2]))]
    return len(pairs) > len(names) / 2


def pairs_by_name(names: Sequence[str], partner: Callable[[str, str, str], str | None]) -> Pairs:
    """Indices of the sites whose `partner`, by row, number and half step, is there too."""
    if is_lettered(names):
        return []
    sites = {name: i for i, name in enumerate(standard_names(names)) if site_of(name)}
    parts = {name: re.findall(r"(\D+?)(z|\d+)(h?)$", name)[0] for name in sites}
    partners = {name: partner(*parts[name]) for name in sites}
    return [(sites[name], sites[other]) for name, other in partners.items() if other in sites]


def right_of(row: str, number: str, half: str) -> str | None:
    """The mirror image of a site on the left, or None for any other."""
    return f"{row}{int(number) + 1}{half}" if number != "z" and int(number) % 2 else None
