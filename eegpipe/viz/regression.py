"""Pictures of a regression: predicted against given ratings, and the errors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegpipe.evaluation.result import Evaluation, method_of
from eegpipe.runtime.errors import InputError
from eegpipe.viz.canvas import (
    ACCENT,
    MOST_NAMES,
    MUTED,
    WARNING,
    axes_for,
    subject_ticks,
)
from eegpipe.viz.scores import with_caveats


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
