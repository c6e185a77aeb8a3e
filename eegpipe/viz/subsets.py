"""The picture of how parts of the features compare."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegpipe.evaluation.result import Evaluation
from eegpipe.runtime.errors import InputError
from eegpipe.viz.canvas import ACCENT, INK, MUTED, WARNING, axes_for, plain
from eegpipe.viz.scores import with_caveats

_LEVEL = 0.05


def plot_subsets(
    result: Evaluation, *, method: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw each subset's score with its 95% interval, beside that of all the features.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned with `subsets`.
    method : str, default=None
        The name of one of the evaluated methods. None is the first.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The balanced accuracy, or r in a regression, with chance dashed. A star marks a subset
        that differs from all the features, at p ≤ 0.05 after Holm's correction.

    Raises
    ------
    EegpipeError
        If the evaluation has no subsets.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> figure = ep.viz.plot_subsets(ep.evaluate(fm, model="lsr", subsets="band"))
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['all', 'alpha', 'gamma']
    """
    table = result.subsets
    own = table[table["method"] == (method or result.summary["method"])] if len(table) else table
    if own.empty:
        raise InputError("This evaluation has no subsets. Ask for them, as with subsets='band'.")
    ax = axes_for(ax, (5.0, 1.3 + 0.3 * len(own)))
    names = own["subset"] + np.where(own["p_holm"] <= _LEVEL, " *", "")
    draw_beside(ax, result, zip(names, own["score"], own["low"], own["high"], strict=True))
    return with_caveats(ax, result, "Parts of the features")


def draw_beside(ax: Axes, result: Evaluation, rows: Iterable[Sequence[Any]]) -> None:
    """Draw rows of (name, score, low, high), of which the others are held against the first."""
    own = pd.DataFrame(rows, columns=["name", "score", "low", "high"])
    own = own.astype({"low": float, "high": float})
    places, colours = np.arange(len(own)), [INK, *[ACCENT] * (len(own) - 1)]
    ax.hlines(places, own["low"].fillna(own["score"]), own["high"].fillna(own["score"]), colours)
    ax.scatter(own["score"], places, color=colours, zorder=3)
    ax.axvline(own["score"][0], color=MUTED, linewidth=1)
    ax.axvline(result.summary["chance"], color=WARNING, linestyle="--")
    ax.set_yticks(places, [plain(name) for name in own["name"]])
    measure = "r" if result.is_regression else "Balanced accuracy"
    ax.set(xlabel=f"{measure} (chance is dashed)", ylim=(len(own) - 0.4, -0.6))
