"""Pictures of a regression, and of how parts of the features compare."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegpipe.evaluation.result import Evaluation, method_of
from eegpipe.evaluation.subsets import WHOLE
from eegpipe.runtime.errors import InputError
from eegpipe.viz.canvas import (
    ACCENT,
    INK,
    MOST_NAMES,
    MUTED,
    WARNING,
    axes_for,
    plain,
    subject_ticks,
)
from eegpipe.viz.scores import with_caveats

_LEVEL = 0.05


def plot_ratings(
    result: Evaluation, *, method: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw the prediction for each tested trial of a regression, against its rating.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned with ``regression=True``.
    method : str, default=None
        The name of one of the evaluated methods. None is the first.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A dot for each trial. Exact predictions lie on the dashed line. The title has Pearson's r.

    Raises
    ------
    EegpipeError
        If the evaluation is of classes.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(60, 2))
    >>> rows = {"subject": np.repeat([1, 2, 3], 20), "label": 5 + X[:, 0]}
    >>> result = ep.evaluate(ep.FeatureMatrix(X, rows=rows), model="ridge", regression=True)
    >>> ep.viz.plot_ratings(result).axes[0].get_xlabel()
    'Rating'
    """
    if not result.is_regression:
        raise InputError("This evaluation has classes, and no ratings to plot.")
    method, ax = method_of(result, method), axes_for(ax, (3.8, 3.6))
    own = result.trial_predictions[result.trial_predictions["method"] == method]
    ends = np.array([own["label"].min(), own["label"].max()], dtype=float)
    ax.plot(ends, ends, color=MUTED, linestyle="--", linewidth=1)
    ax.scatter(own["label"], own["prediction"], 14, ACCENT, alpha=0.6, linewidths=0)
    ax.set(xlabel="Rating", ylabel="Predicted")
    return with_caveats(ax, result, f"Each trial, r = {result.summary['methods'][method]['r']:.2f}")


def plot_errors(result: Evaluation, *, method: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw each subject's mean absolute error in a regression, beside the baseline's."""
    method, ax = method_of(result, method), axes_for(ax)
    own = result.scores[result.scores["method"] == method]
    errors = own.groupby("subject", sort=False)[["mae", "baseline_mae"]].mean()
    crowded, places = len(errors) > MOST_NAMES, range(len(errors))
    errors = errors.sort_values("mae") if crowded else errors
    ax.bar(places, errors["mae"], color=ACCENT, width=0.7, label="model")
    ax.plot(
        places,
        errors["baseline_mae"],
        "_",
        color=WARNING,
        ms=3 if crowded else 12,
        mew=2,
        label="mean rating",
    )
    subject_ticks(ax, errors.index)
    ax.set(ylabel="Mean absolute error", ylim=(0, 1.2 * errors.max(axis=None)))
    ax.legend(frameon=False, ncols=2, loc="upper right", borderaxespad=0, fontsize=8)
    return with_caveats(ax, result, "Each subject")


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
    ax, places = axes_for(ax, (5.0, 1.3 + 0.3 * len(own))), np.arange(len(own))
    is_whole = (own["subset"] == WHOLE).to_numpy()
    colours = [INK if whole else ACCENT for whole in is_whole]
    ax.hlines(places, own["low"].fillna(own["score"]), own["high"].fillna(own["score"]), colours)
    ax.scatter(own["score"], places, color=colours, zorder=3)
    ax.axvline(own["score"][is_whole].iloc[0], color=MUTED, linewidth=1)
    ax.axvline(result.summary["chance"], color=WARNING, linestyle="--")
    stars = np.where(own["p_holm"] <= _LEVEL, " *", "")
    ax.set_yticks(
        places, [plain(name) + star for name, star in zip(own["subset"], stars, strict=True)]
    )
    measure = "r" if result.is_regression else "Balanced accuracy"
    ax.set(xlabel=f"{measure} (chance is dashed)", ylim=(len(own) - 0.4, -0.6))
    return with_caveats(ax, result, "Parts of the features")
