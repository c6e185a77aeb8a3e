"""Pictures of an evaluation's scores."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from sklearn.base import BaseEstimator

from eegpipe.evaluation.result import Evaluation, method_of, rows_where
from eegpipe.runtime.errors import InputError, unknown
from eegpipe.scoring.metrics import hits_of
from eegpipe.viz.canvas import (
    ACCENT,
    INK,
    MOST_NAMES,
    MUTED,
    SERIES,
    WARNING,
    axes_for,
    figure_of,
    plain,
    subject_ticks,
)

_OF_SELECTION = ("balanced_accuracy", "accuracy", "redundancy")


def plot_confusion(
    result: Evaluation,
    *,
    method: str | None = None,
    subject: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the confusion matrix: what the windows of each true class were taken for.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned.
    method : str, default=None
        The name of one of the evaluated methods. None is the first.
    subject : str, default=None
        Only this test subject. None is all together.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each true class, which sums to 100%, and a column for each predicted one.

    Raises
    ------
    EegpipeError
        For a regression, or an unknown method or subject.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> figure = ep.viz.plot_confusion(ep.evaluate(fm, model="lsr"))
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['rest', 'task']
    """
    counts, ax = result.confusion(method, subject=subject), axes_for(ax, (4.0, 3.4))
    shares = counts.div(counts.sum(axis=1).clip(lower=1), axis=0).to_numpy()
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (i, j), share in np.ndenumerate(shares):
        ax.text(
            j, i, f"{share:.0%}", ha="center", va="center", color="white" if share > 0.55 else INK
        )
    names = [plain(name) for name in counts.index]
    ax.set_xticks(range(len(names)), names, rotation=30 * (len("".join(names)) > 16))
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="Predicted", ylabel="True")
    return with_caveats(ax, result, "Confusion")


def plot_subjects(
    result: Evaluation, *, method: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw each test subject's balanced accuracy, beside the mean and chance.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned.
    method : str, default=None
        The name of one of the evaluated methods. None is the first.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A bar for each subject. Where each subject has one label, the bar is its share of right
        windows, coloured by its class.

    Raises
    ------
    EegpipeError
        For a regression.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> figure = ep.viz.plot_subjects(ep.evaluate(fm, model="lsr"))
    >>> [label.get_text() for label in figure.axes[0].get_xticklabels()]
    ['1', '2', '3', '4']
    """
    if result.is_regression:
        raise InputError("A regression has no accuracy. Use plot_ratings.")
    method, ax = method_of(result, method), axes_for(ax)
    own = result.predictions[result.predictions["method"] == method]
    recalls = hits_of(own).groupby([own["subject"], own["label"]], sort=False).mean()
    one_label_each = recalls.index.get_level_values("subject").is_unique
    scores = recalls.groupby("subject", sort=False).mean()
    if len(scores) > MOST_NAMES:
        scores, recalls = scores.sort_values(), recalls.sort_values()
    if one_label_each:
        scores = recalls.iloc[np.argsort(recalls.index.get_level_values("label"), kind="stable")]
        labels = scores.index.get_level_values("label")
        for k, label in enumerate(labels.unique()):
            places, colour = np.flatnonzero(labels == label), (ACCENT, MUTED, *SERIES[2:])[k % 9]
            ax.bar(places, scores.iloc[places], color=colour, width=0.7, label=plain(label))
    else:
        ax.bar(range(len(scores)), scores, color=ACCENT, width=0.7)
    subject_ticks(ax, scores.index.get_level_values("subject"))
    mean = result.summary["methods"][method]["balanced_accuracy"]
    ax.axhline(mean, color=INK, linewidth=1, label="mean")
    ax.axhline(result.summary["chance"], color=WARNING, linestyle="--", label="chance")
    measure = "Windows judged right" if one_label_each else "Balanced accuracy"
    ax.set(ylabel=measure, ylim=(0, 1.14), yticks=np.linspace(0, 1, 6))
    ax.legend(
        frameon=False, ncols=4, loc="upper right", borderaxespad=0, fontsize=8, columnspacing=1
    )
    return with_caveats(ax, result, "Each subject")


def plot_critical_difference(result: Evaluation, *, ax: Axes | None = None) -> Figure:
    """Draw each method's mean rank, to show which methods differ.

    The methods are ranked in each *case*, one subject's task, with 1 for the best. Each gets a bar
    as wide as `eegpipe.evaluation.critical_distance`. Two differ by Nemenyi's test, at the level
    0.05, where their bars do not overlap.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned for several methods.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The best method is on top, and a dashed line marks the end of its bar.

    Raises
    ------
    EegpipeError
        If there are fewer than two methods, or fewer than two cases.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> result = ep.evaluate(fm, model=["lsr", "svm"], probabilities=False)
    >>> ep.viz.plot_critical_difference(result).axes[0].get_title()
    'Critical distance 0.98'
    """
    comparison = result.summary["comparison"]
    if comparison is None:
        raise InputError("A critical-difference diagram needs two methods, and two cases or more.")
    ranks, distance = (
        pd.Series(comparison["mean_ranks"]).sort_values(),
        comparison["critical_distance"],
    )
    ax = axes_for(ax, (5.0, 1.3 + 0.3 * len(ranks)))
    ax.errorbar(
        ranks,
        [plain(name) for name in ranks.index],
        xerr=distance / 2,
        fmt="o",
        color=ACCENT,
        capsize=3,
    )
    ax.axvline(ranks.iloc[0] + distance / 2, color=MUTED, linestyle="--")
    ax.set(xlabel="Mean rank (1 is best)", ylim=(len(ranks) - 0.4, -0.6))
    return with_caveats(ax, result, f"Critical distance {distance:.2f}")


def plot_selection(
    result: Evaluation,
    *,
    measure: str = "balanced_accuracy",
    subject: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw each selector's test score, or redundancy, against the number of features it keeps.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned with a selector, and several `n_features`.
    measure : {"balanced_accuracy", "accuracy", "redundancy"}, default="balanced_accuracy"
        What is drawn. Redundancy is how much the kept features repeat each other, as in
        `eegpipe.selection.redundancy`. In a regression, r takes the place of an accuracy.
    subject : str, default=None
        One subject's curves of an accuracy, at its best other settings. They need an evaluation
        with ``optimistic=True``. None is all subjects together.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A curve for each method. These are test scores, so their peak is optimistic.

    Raises
    ------
    EegpipeError
        If the evaluation has no such curves.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> result = ep.evaluate(fm, model="lsr", select="pca", n_features=[1, 2])
    >>> ep.viz.plot_selection(result).axes[0].get_xlabel()
    'Selected features'
    """
    if measure not in _OF_SELECTION:
        raise unknown("measure", measure, _OF_SELECTION)
    if result.selection.empty:
        raise InputError("A selection curve needs a selector, and several values of n_features.")
    table, measure = result.selection, measure if measure in result.selection else "r"
    if subject is not None:
        if not {"n_features", measure} <= set(result.sweeps):
            raise InputError("One subject's curves are of an accuracy, and need optimistic=True.")
        own = rows_where(result.sweeps, subject=subject)
        by_task = own.groupby(["method", "n_features", "task"], sort=False)[measure].max()
        table = by_task.groupby(["method", "n_features"], sort=False).mean().reset_index()
    ax = axes_for(ax)
    for k, (name, curve) in enumerate(table.groupby("method", sort=False)):
        ax.plot(
            curve["n_features"],
            curve[measure],
            "o-",
            color=SERIES[k % len(SERIES)],
            label=plain(name),
        )
    if measure != "redundancy":
        ax.axhline(result.summary["chance"], color=WARNING, linestyle="--", label="chance")
    sizes = sorted(set(result.selection["n_features"]))
    ax.set(xscale="log", xlabel="Selected features", ylabel=measure.replace("_", " ").capitalize())
    sizes = sizes if len(sizes) <= 10 else [n for n in sizes if str(n).rstrip("0") in "125"]
    ax.set_xticks(sizes, map(str, sizes))
    ax.minorticks_off()
    ax.legend(frameon=False, fontsize=8, ncols=2)
    return with_caveats(ax, result, "Selection")


def plot_convergence(
    source: Evaluation | BaseEstimator, *, method: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw a model's objective, the quantity that its fit minimises, after each iteration.

    A curve that has levelled off shows that further iterations would change little.

    Parameters
    ----------
    source : Evaluation or estimator
        A fitted estimator that has ``objective_``, such as `eegpipe.models.GFIL`; or an
        Evaluation, of which the first fold is drawn.
    method : str, default=None
        The name of one of an Evaluation's methods. None is the first.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The objective against the iteration.

    Raises
    ------
    EegpipeError
        If the model records no objective.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(100, 5))
    >>> model = ep.models.GFIL().fit(X, X[:, 2] > 0)
    >>> ep.viz.plot_convergence(model).axes[0].get_ylabel()
    'Objective'
    """
    if isinstance(source, Evaluation):
        objective = source.summary["methods"][method or source.summary["method"]]["objective"]
    else:
        objective = getattr(source, "objective_", [])
    if not len(objective):
        raise InputError("This model has no objective_ to plot.")
    ax = axes_for(ax)
    ax.plot(np.arange(1, len(objective) + 1), objective, ".-", color=ACCENT)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Iteration", ylabel="Objective", title="Convergence")
    return figure_of(ax)


def with_caveats(ax: Axes, result: Evaluation, title: str) -> Figure:
    """A picture may be copied out of its report, so it carries its own caveats."""
    marks = {"leaky": "LEAKY SPLIT", "adapt": "adapted", "simulated": "simulated"}
    caveats = ", ".join(text for key, text in marks.items() if result.summary[key])
    ax.set_title(
        f"{title} ({caveats})" if caveats else title,
        color=WARNING if result.summary["leaky"] else INK,
    )
    return figure_of(ax)
