"""Numbers and lists as a sentence has them."""

from collections.abc import Iterable


def counted(number: int, thing: str) -> str:
    """As "1 window" or "1,200 windows"."""
    return f"{number:,} {thing}{'s' * (number != 1)}"


def joined(items: Iterable[str], word: str = "and") -> str:
    """As "a, b and c"."""
    *others, last = [items] if isinstance(items, str) else list(items)
    return f"{', '.join(others)} {word} {last}" if others else last
