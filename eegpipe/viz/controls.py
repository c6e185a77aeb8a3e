"""The picture of the controls beside the real score."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegpipe.evaluation.result import Evaluation
from eegpipe.runtime.errors import InputError
from eegpipe.viz.canvas import axes_for
from eegpipe.viz.scores import with_caveats
from eegpipe.viz.subsets import draw_beside


def plot_controls(result: Evaluation, *, ax: Axes | None = None) -> Figure:
    """Draw each control's score with its 95% interval, beside that of the first method.

    Parameters
    ----------
    result : Evaluation
        What a study's `evaluate` returned with the setting `controls`.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The balanced accuracy, or r in a regression, with chance dashed.

    Raises
    ------
    EegpipeError
        If the evaluation has no controls.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=2, n_sessions=1, n_trials=6, trial_seconds=4)
    >>> study = ep.Study(manifest, preprocess={"ica": False}, evaluation={"controls": True})
    >>> figure = ep.viz.plot_controls(study.evaluate())
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['default', 'eyes', 'muscle', 'above-band', 'before-stimulus']
    """
    if result.controls.empty:
        raise InputError("This evaluation has no controls. Ask for them with --controls.")
    summary, measure = result.summary, str(result.controls.columns[1])
    real = (summary["method"], summary[measure], *(summary["confidence_interval"] or (None, None)))
    rows = [real, *result.controls[["control", measure, "low", "high"]].itertuples(index=False)]
    ax = axes_for(ax, (5.0, 1.3 + 0.3 * len(rows)))
    draw_beside(ax, result, rows)
    return with_caveats(ax, result, "The score and its controls")
