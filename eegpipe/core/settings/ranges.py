"""Ranges of values, as a study file writes a grid."""

import re

from eegpipe.runtime.errors import SettingError

_RANGE = re.compile(r"(?:(\d+)\^)?(-?\d+)\s*\.\.\s*(?:(\d+)\^)?(-?\d+)(?:\s+by\s+([1-9]\d*))?")
_MOST_VALUES = 1000


def expand_range(value: object) -> object:
    """Return the list that "2..29" or "2^-20..2^20 by 4" stands for, and anything else as it is."""
    if not isinstance(value, str) or ".." not in value:
        return value
    match = _RANGE.fullmatch(value.strip())
    steps = range(int(match[2]), int(match[4]) + 1, int(match[5] or 1)) if match else range(0)
    if not match or match[1] != match[3] or not 0 < len(steps) <= _MOST_VALUES:
        raise SettingError(
            f'{value!r} is no range. Write whole numbers from low to high, as "1..10", or powers '
            f'of one base, as "2^-20..2^20 by 4", with at most {_MOST_VALUES} values.'
        )
    try:
        return [float(match[1]) ** step for step in steps] if match[1] else list(steps)
    except ArithmeticError:
        raise SettingError(f"The range {value!r} holds powers that are no numbers.") from None
