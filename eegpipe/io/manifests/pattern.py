"""Patterns such as "{label}/{subject}_{session}.edf", which take columns from paths.

A path can often be split in several ways, and a regular expression would pick one in silence.
So every reading is found, within a fixed budget, and the choice among them is made in the open.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import NamedTuple, Self

from eegpipe.core.design.rows import column_for
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.notices import notify

_TOKEN = re.compile(r"\{([^{}]*)\}|(\*\*/)|(\*+)|([^{}*]+)|.", re.DOTALL)
_IDS = ("subject", "session", "trial", "run")
_EXAMPLE = '"{label}/{subject}_{session}.edf"'
_MAX_LENGTH = 500
_MAX_STEPS = 40_000

Values = dict[str, str]  # by placeholder


class _Token(NamedTuple):
    kind: str  # "placeholder", "literal", "anything" for *, or "folders" for **/
    text: str = ""


@dataclass(frozen=True)
class Pattern:
    """A checked pattern. Its literal text matches in any letter case."""

    text: str
    tokens: tuple[_Token, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Return the pattern, or raise a SettingError that says what is wrong with it."""
        if len(text) > _MAX_LENGTH:
            raise SettingError(f"The pattern is longer than {_MAX_LENGTH} characters. Use * in it.")
        plain = unicodedata.normalize("NFC", text).strip().replace("\\", "/").removeprefix("./")
        pattern = cls(text, tuple(_token(text, match) for match in _TOKEN.finditer(plain)))
        if not pattern.names:
            raise SettingError(f"The pattern {text!r} has no placeholder. Write it as {_EXAMPLE}.")
        return pattern

    @property
    def names(self) -> list[str]:
        """The placeholders, each once."""
        return list(dict.fromkeys(t.text for t in self.tokens if t.kind == "placeholder"))

    def values_in(self, paths: Sequence[str], *, anchored: bool = True) -> dict[str, Values]:
        """Return the placeholders' values in each path that matches.

        Unless `anchored`, the pattern may describe just the end of a path. A path with two equally
        good readings is refused, and a doubtful choice is reported.
        """
        found, doubtful = {}, []
        for path in paths:
            parts = path.split("/")
            tails = [path] if anchored else ["/".join(parts[-n - 1 :]) for n in range(len(parts))]
            if readings := next(filter(None, map(self.readings, tails)), None):
                found[path], sure = self._best(path, readings)
                doubtful += [] if sure else [path]
        if doubtful:
            notify(
                f"{listing(doubtful, limit=3)}: the pattern {self.text!r} is ambiguous here. The "
                f"first was read as {_shown(found[doubtful[0]])}. If that is wrong, spell out more "
                "of the name in the pattern."
            )
        return found

    def readings(self, path: str) -> list[Values]:
        """Return every way in which the whole path matches."""
        path = unicodedata.normalize("NFC", path)
        if self.tokens[-1].kind == "placeholder":  # the file's ending is no part of a value
            path = path.removesuffix(".gz")
            path = path.removesuffix(PurePosixPath(path).suffix)
        found: list[Values] = []
        start: tuple[int, int, tuple[tuple[str, str], ...]] = (0, 0, ())
        pending, seen, steps = [start], {start}, 0
        while pending:
            index, at, bound = pending.pop()
            if index == len(self.tokens):
                found += [dict(bound)] if at == len(path) else []
                continue
            token, known = self.tokens[index], dict(bound)
            steps += 1 if token.kind == "literal" else len(path) - at + 1
            if steps > _MAX_STEPS:
                raise SettingError(
                    f"{path}: the pattern {self.text!r} can split this name in too many ways. "
                    "Use fewer placeholders and *, or list the files in a manifest."
                )
            is_new = token.kind == "placeholder" and token.text not in known
            for end in self._ends(index, path, at, known):
                state = (index + 1, end, (*bound, (token.text, path[at:end])) if is_new else bound)
                if state not in seen:
                    seen.add(state)
                    pending.append(state)
        return found

    def _ends(self, index: int, path: str, at: int, known: Values) -> Iterator[int]:
        """Where in the path a token that begins at `at` can end."""
        kind, text = self.tokens[index]
        if kind == "literal" or text in known:
            wanted = text if kind == "literal" else known[text]
            if _stands_at(path, at, wanted):
                yield at + len(wanted)
            return
        following = self.tokens[index + 1] if index + 1 < len(self.tokens) else None
        for end in range(at + (kind == "placeholder"), len(path) + 1):
            if kind == "placeholder" and path[end - 1] == "/":
                return
            if kind == "folders" and end > at and path[end - 1] != "/":
                continue
            if following is None:
                fits = end == len(path)
            elif following.kind == "literal":
                fits = _stands_at(path, end, following.text)
            else:  # with no text between two parts, they meet where a word or a number ends
                fits = end in (0, len(path)) or _class_of(path[end - 1]) != _class_of(path[end])
            if fits:
                yield end

    def _best(self, path: str, readings: list[Values]) -> tuple[Values, bool]:
        """The reading with the plainest ids, and whether it is beyond reasonable doubt."""
        if len(readings) == 1:
            return readings[0], True
        ids = [name for name in self.names if _is_id(name)]

        def cost(values: Values) -> tuple[int, int, int]:
            in_ids = sum(_separators(values[name]) for name in ids)
            without_number = sum(not _has_digit(values[name]) for name in ids)
            return in_ids, without_number, sum(map(_separators, values.values()))

        best, second, *_ = ranked = sorted(readings, key=cost)
        # In sub_01_happy, the subject is either the shorter "sub" or the numbered "sub_01".
        rival = next((other for other in ranked if cost(other)[1] < cost(best)[1]), None)
        if rival or cost(best) == cost(second):
            raise SettingError(
                f"{path}: the pattern {self.text!r} is ambiguous here: it gives {_shown(best)}, or "
                f"{_shown(rival or second)}. Spell out more of the name in the pattern, with a * "
                "for each part that is not needed, or list the files in a manifest."
            )
        others = [value for name, value in best.items() if name not in ids]
        may_hold_an_id = any(_separators(value) and _has_digit(value) for value in others)
        settled_by_ids = cost(best)[:2] < cost(second)[:2] and not cost(best)[1]
        return best, settled_by_ids and not may_hold_an_id


def _token(pattern: str, match: re.Match[str]) -> _Token:
    name, folders, anything, literal = match.groups()
    if folders or anything:
        return _Token("folders" if folders else "anything")
    if literal:
        return _Token("literal", literal)
    if name is None or not re.fullmatch(r"\w[\w -]*", name := name.strip()):
        raise SettingError(
            f"The pattern {pattern!r} has {match[0]!r}, which is no placeholder. Put a name in "
            f"each pair of braces, as in {_EXAMPLE}."
        )
    if name.lower() in ("path", "recording"):
        raise SettingError(f"The pattern {pattern!r} uses the reserved name {name!r}. Rename it.")
    return _Token("placeholder", name.lower() if name.lower() in (*_IDS, "label") else name)


def _stands_at(path: str, at: int, text: str) -> bool:
    piece = path[at : at + len(text)]
    return len(piece) == len(text) and piece.lower() == text.lower()


def _is_id(name: str) -> bool:
    return name in _IDS or any(column_for(field, [name]) for field in ("subject", "session"))


def _class_of(character: str) -> tuple[bool, bool]:
    return character.isdigit(), character.isalpha()


def _has_digit(value: str) -> bool:
    return any(map(str.isdigit, value))


def _separators(value: str) -> int:
    return sum(not character.isalnum() for character in value)


def _shown(values: Values) -> str:
    return " and ".join(f"{name} {value!r}" for name, value in values.items())
