"""Labels in scripts that Matplotlib's own font lacks."""

import pytest
from matplotlib.figure import Figure

import eegpipe as ep
from eegpipe.viz.canvas import as_png


def drawn(label):
    figure = Figure(figsize=(1, 1))
    text = figure.text(0, 0, label)
    as_png(figure)
    return text.get_fontfamily()


def test_a_font_that_has_the_character_is_added():
    assert len(drawn("grün")) == 1
    assert len(drawn("\N{MATHEMATICAL BOLD SCRIPT CAPITAL A}")) == 2  # Matplotlib ships STIX


def test_the_user_is_told_once_if_no_font_has_it():
    with pytest.warns(ep.EegpipeWarning, match="No font on this computer") as said:
        drawn("\U000f8ff1\U000f8ff2")
    assert len(said) == 1
