"""Numbers and lists as a sentence has them."""

from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    """As "1 class", "2 classes" or "1,200 windows"."""
    plural = noun + ("es" if noun.endswith("s") else "s")
    return f"{number:,} {noun if number == 1 else plural}"


def joined(items: Iterable[str], word: str = "and") -> str:
    """As "a, b and c"."""
    *others, last = [items] if isinstance(items, str) else list(items)
    return f"{', '.join(others)} {word} {last}" if others else last
