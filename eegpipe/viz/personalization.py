"""The curve of the score against the labelled data that each test subject gave."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegpipe.evaluation.result import Evaluation
from eegpipe.runtime.errors import InputError
from eegpipe.viz.canvas import ACCENT, MUTED, WARNING, axes_for
from eegpipe.viz.scores import with_caveats


def plot_personalization(result: Evaluation, *, ax: Axes | None = None) -> Figure:
    """Draw the score on later trials, with its 95% interval, by the number of labelled trials.

    Parameters
    ----------
    result : Evaluation
        What `evaluate` returned with the setting `personalize`.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The balanced accuracy, or r in a regression. The general model is grey, and chance dashed.

    Raises
    ------
    EegpipeError
        If the evaluation did not personalise.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=3, n_sessions=2, n_trials=3, trial_seconds=12)
    >>> study = ep.Study(manifest, preprocess={"ica": False}, evaluation={"personalize": 1})
    >>> figure = ep.viz.plot_personalization(study.evaluate())
    >>> [label.get_text() for label in figure.axes[0].get_xticklabels()]
    ['0', '1\\n36 s']
    """
    curve = result.personalization
    if curve.empty:
        raise InputError("This evaluation did not personalise. Ask for it with --personalize.")
    ax, trials, score = axes_for(ax, (5.0, 3.0)), curve["trials"], curve.iloc[:, 1]
    ax.fill_between(trials, curve["low"], curve["high"], color=ACCENT, alpha=0.15, linewidth=0)
    ax.axhline(score[0], color=MUTED, linewidth=1)
    ax.axhline(result.summary["chance"], color=WARNING, linestyle="--")
    ax.plot(trials, score, color=ACCENT, marker="o")
    amounts = zip(trials, curve["seconds"], strict=True)
    ax.set_xticks(
        trials, [f"{n}\n{seconds:.0f} s" if seconds > 0 else str(n) for n, seconds in amounts]
    )
    each = "" if result.is_regression else " of each class"
    measure = "r" if result.is_regression else "Balanced accuracy"
    ax.set(
        xlabel=f"Labelled trials{each}, and their seconds in all",
        ylabel=measure,
    )
    return with_caveats(ax, result, "Personalised, on later trials")
