"""Which bits of a trigger line are response buttons, and no part of its codes."""

import numpy as np

_LONGEST_PRESS = 10.0  # seconds; a bit that stays on for longer marks a block


def button_bits(levels: np.ndarray, seconds: np.ndarray) -> list[int]:
    """Return the bits that have to be taken out of the codes, given how long each level lasts.

    A code that is sent while a button is held adds to it, as 2 and 256 give 258. The bits of a
    code switch together, while a button's switches on its own.
    """
    if levels.min() < 0:
        return []
    used = int(np.bitwise_or.reduce(levels))
    return [1 << k for k in range(16) if used >> k & 1 and _is_button(1 << k, levels, seconds)]


def _is_button(bit: int, levels: np.ndarray, seconds: np.ndarray) -> bool:
    is_on, others = levels & bit > 0, levels & ~bit
    press = np.cumsum(np.diff(is_on, prepend=False) & is_on)[is_on] - 1
    with_code = np.bincount(press, others[is_on] > 0) > 0
    switched_together = np.count_nonzero(np.diff(is_on) & (np.diff(others) != 0))
    # Among the bits that codes are made of, 1 and then 3 may well be meant as they stand.
    is_chance = bit > 0xFF or with_code.mean() < 0.5
    is_brief = np.median(np.bincount(press, seconds[is_on])) <= _LONGEST_PRESS
    return bool(2 * switched_together < with_code.sum() and is_chance and is_brief)
