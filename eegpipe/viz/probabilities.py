"""Pictures of how well an evaluation's probabilities hold, and its scores rank."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from eegpipe.evaluation.result import Evaluation, method_of
from eegpipe.runtime.errors import InputError
from eegpipe.scoring import metrics
from eegpipe.scoring.reliability import reliability
from eegpipe.scoring.subject_scores import positive_class
from eegpipe.viz.canvas import MUTED, SERIES, axes_for, plain
from eegpipe.viz.scores import with_caveats


def plot_reliability(
    result: Evaluation, *, method: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw how often a class was true, against the probability that it was given.

    Of the windows that were given 80%, about 80% should belong to the class. The windows are
    grouped into ten bins of probability. Each class gets a curve, but of two only one does.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned, with its `probabilities` left on.
    method : str, default=None
        The name of one of the evaluated methods. None is the first.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A dot's area grows with its share of the windows. Probabilities that hold lie on the
        diagonal.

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
    >>> figure = ep.viz.plot_reliability(ep.evaluate(fm, model="lsr"))
    >>> figure.axes[0].get_title()
    'Reliability'
    """
    method, ax = method_of(result, method), _square(ax)
    own = result.predictions[result.predictions["method"] == method]
    classes = _shown_classes(result)
    if result.summary["methods"][method]["calibration_error"] is None:
        raise InputError("This evaluation has no probabilities. Leave out probabilities=False.")
    for k, label in enumerate(classes):
        given = own.reindex(columns=[f"probability_{label}"]).fillna(0.0).to_numpy()[:, 0]
        said, true, counts = reliability(given, (own["label"] == label).to_numpy()).T
        colour = SERIES[k % len(SERIES)]
        ax.plot(said, true, color=colour, linewidth=1, label=plain(label))
        ax.scatter(said, true, 4 + 300 * counts / counts.sum(), color=colour, clip_on=False)
    ax.set(xlabel="Probability given", ylabel="Share that was true")
    ax.legend(frameon=False, fontsize=8, loc="upper left")
    return with_caveats(ax, result, "Reliability")


def plot_roc(result: Evaluation, *, method: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw the ROC curve of the windows, for each class against the rest.

    The receiver operating characteristic (ROC) shows the share of a class that is found (hits)
    against the share of the rest that is taken for it (false alarms), as the threshold on the score
    moves. The area under it (AUC) is 0.5 for guessing, and 1 at best. Two classes get one curve.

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
        Where subjects have several classes, the curve is the mean of theirs. The title has the AUC.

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
    >>> figure = ep.viz.plot_roc(ep.evaluate(fm, model="lsr"))
    >>> figure.axes[0].get_title()
    'ROC, AUC 1.00'
    """
    method, ax = method_of(result, method), _square(ax)
    own = result.predictions[result.predictions["method"] == method]
    within = metrics.ranks_within_subjects(own)
    parts = [part for _, part in own.groupby("subject")] if within else [own]
    false_alarms = np.linspace(0, 1, 201)
    for k, label in enumerate(_shown_classes(result) if own["label"].nunique() > 1 else ()):
        curves = [
            roc_curve(part["label"] == label, metrics.margins(part, label).rank())[:2]
            for part in parts
            if (part["label"] == label).nunique() == 2
        ]
        if curves:
            hits = np.mean([np.interp(false_alarms, *curve) for curve in curves], axis=0)
            colour = SERIES[k % len(SERIES)]
            ax.plot([0, *false_alarms], [0, *hits], color=colour, label=plain(label))
            ax.legend(frameon=False, fontsize=8, loc="lower right")
    ax.set(xlabel="False alarms", ylabel="Hits")
    area = result.summary["methods"][method]["roc_auc"]
    return with_caveats(ax, result, "ROC" if area is None else f"ROC, AUC {area:.2f}")


def _square(ax: Axes | None) -> Axes:
    ax = axes_for(ax, (3.8, 3.6))
    ax.plot([0, 1], [0, 1], color=MUTED, linestyle="--", linewidth=1)
    ax.set(xlim=(0, 1), ylim=(0, 1.01), aspect="equal")
    return ax


def _shown_classes(result: Evaluation) -> list[object]:
    """Of two classes, one curve is the other's mirror image."""
    if result.is_regression:
        raise InputError("A regression has no classes. Use plot_ratings.")
    classes = result.summary["classes"]
    return [positive_class(classes)] if len(classes) == 2 else classes
