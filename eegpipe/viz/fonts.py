"""Fonts for labels in scripts that Matplotlib's own font lacks, such as Chinese."""

import functools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from eegpipe.runtime.notices import notify


@contextmanager
def fonts_for(figure: Figure) -> Iterator[None]:
    """Let the figure's texts fall back on fonts of this computer, and say so if none will do."""
    lacking = False
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            usual = font_manager.findfont(text.get_fontproperties())
            others = {_family_with(own) for own in text.get_text() if not _has(usual, own)}
            text.set_fontfamily([*text.get_fontfamily(), *sorted(others - {""})])
            lacking |= "" in others
    if lacking:
        notify(
            "No font on this computer has all the characters of your labels, so the report's "
            "figures show boxes for them. Install one, such as Noto Sans CJK."
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def _has(font: str, character: str) -> bool:
    with suppress(OSError, RuntimeError):  # a font that cannot be opened has none
        return character.isspace() or bool(
            font_manager.get_font(font).get_char_index(ord(character))
        )
    return False


@functools.cache
def _family_with(character: str) -> str:
    """Last Resort has every character, as a box."""
    fonts = (own for own in font_manager.fontManager.ttflist if "Last Resort" not in own.name)
    return next((own.name for own in fonts if _has(own.fname, character)), "")
