import numpy as np
import pandas as pd
import pytest

from eegpipe.core.design.design import Design
from eegpipe.core.design.labelled_first import LabelledFirst
from eegpipe.core.design.rows import complete_rows


def parted(labels, *, pause=5, n_trials=1, began=None, **fields):
    """L for a labelled trial, T for one that is tested, and a dot for neither."""
    start = (10 + pause) * np.arange(len(labels))
    rows = {"label": list(labels), "trial": range(len(labels)), "start": start, "stop": start + 10}
    design = Design(complete_rows(pd.DataFrame(rows | {"recording": "r"} | fields)), began)
    turn, later = LabelledFirst.of(design, n_trials, rated=False)
    return "".join(np.select([np.isfinite(turn), later], ["L", "T"], "."))


@pytest.mark.parametrize(
    ("labels", "options", "expected"),
    [
        ("ababab", {}, "LLTTTT"),
        ("aababa", {}, "L.LTTT"),
        ("ababab", {"n_trials": 2}, "LLLLTT"),
        ("ababab", {"n_trials": 3}, "......"),
        ("ababab", {"pause": 0}, "LL.TTT"),
        ("ababab", {"pause": -5}, "......"),
        ("aaaaaabbbbbbaaaaaa", {}, "L.....L.....TTTTTT"),
        ("abab", {"session": ["post"] * 2 + ["pre"] * 2, "recording": list("wxyz")}, "TTLL"),
        ("abab", {"session": [10, 10, 9, 9], "recording": list("wxyz")}, "TTLL"),
        (
            "abab",
            {"session": list("AABB"), "recording": list("xxyy"), "began": {"x": 9e5, "y": 1e5}},
            "TTLL",
        ),
        ("abab", {"session": [2, 2, 1, 1], "pause": 0}, "LL.T"),
    ],
    ids=str,
)
def test_later_trials_neither_precede_nor_touch_the_labelled_ones(labels, options, expected):
    assert parted(labels, **options) == expected
