"""Pictures that compare methods and settings."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegpipe.core.design.design import STIMULUS_COLUMNS
from eegpipe.evaluation.paper_tables import MEASURE_NAMES, SUMMING_ROWS
from eegpipe.evaluation.result import Evaluation, method_of, rows_where
from eegpipe.runtime.errors import InputError, unknown
from eegpipe.runtime.ordering import natural_sorted
from eegpipe.scoring.metrics import hits_of
from eegpipe.viz.canvas import ACCENT, INK, SERIES, WARNING, axes_for, name_ticks, plain
from eegpipe.viz.scores import with_caveats

_NOT_SETTINGS = ("method", "setting", "redundancy", "leaky", *MEASURE_NAMES)
_LINE_STYLES = ("-", "--", ":")
_WIDE_RANGE = 50


def swept_settings(result: Evaluation, method: str | None = None) -> list[str]:
    """Return the settings that take several values, for one method or for any."""
    table = rows_where(result.sweep_means, method=method)
    names = table.columns.drop(list(_NOT_SETTINGS), errors="ignore")
    return [name for name in names if table[name].nunique() > 1]


def plot_sweep(
    result: Evaluation,
    setting: str,
    *,
    measure: str | None = None,
    method: str | None = None,
    by: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the test score against one swept setting, with a line for each method.

    A setting is *swept* if it was scored at several values. The other parameters of a model's grid
    are held where its mean score is best. Each value of another setting of the study's sweep gets
    a line of its own.

    Parameters
    ----------
    result : Evaluation
        Of a study with a `sweep`, or of a grid of parameters with ``optimistic=True``.
    setting : str
        A column of ``result.sweep_means``, as "alpha" or "features.window".
    measure : str, default=None
        Another of its columns, as "accuracy" or "f1_high". None is the evaluation's own measure.
    method : str, default=None
        The name of one of the evaluated methods. None is all that have the setting.
    by : str, default=None
        A parameter of the grid whose values get a line each.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        These are test scores, so their peak is optimistic.

    Raises
    ------
    EegpipeError
        If the setting was not swept, or the measure or method is unknown.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> grid = {"lsr": {"alpha": [1, 100]}}
    >>> result = ep.evaluate(fm, model="lsr", params=grid, optimistic=True)
    >>> ep.viz.plot_sweep(result, "alpha").axes[0].get_xlabel()
    'alpha'
    """
    if result.sweep_means.empty:
        raise InputError("Nothing was swept. Give the study a sweep, or a grid and optimistic.")
    table, swept = rows_where(result.sweep_means, method=method), swept_settings(result, method)
    measure = measure or result.summary["measure"]
    for name in filter(None, (setting, by)):
        if name not in swept:
            raise unknown("swept setting", name, swept)
    if measure not in table:
        raise unknown("measure", measure, table.columns.intersection(list(MEASURE_NAMES)))
    of_study = [name for name in swept if name in result.summary.get("swept", ())]
    of_grid = [name for name in swept if name not in of_study]
    table = table.dropna(subset=[setting, *of_study])
    if setting in of_study and not by:  # the nested scores, for which no parameter is fixed
        table = table[table[of_grid].isna().all(axis=1)]
    apart = ["method", *(name for name in (*of_study, by) if name and name != setting)]
    named = [name for name in apart if table[name].nunique() > 1] or apart[:1]

    ax, is_numeric = axes_for(ax), pd.api.types.is_numeric_dtype(table[setting].infer_objects())
    for k, (_, own) in enumerate(table.groupby(apart, sort=False)):
        best = own.loc[own[measure].idxmin() if measure == "mae" else own[measure].idxmax()]
        for name in (name for name in of_grid if name not in (setting, by)):
            own = own if pd.isna(best[name]) else own[own[name] == best[name]]
        own = own.sort_values(setting) if is_numeric else own
        ax.plot(
            own[setting].astype(float) if is_numeric else own[setting].map(plain),
            own[measure],
            marker="o",
            markersize=4,
            color=SERIES[k % len(SERIES)],
            linestyle=_LINE_STYLES[k // len(SERIES) % len(_LINE_STYLES)] if is_numeric else "",
            label=plain(", ".join(_value_in_words(name, best[name]) for name in named)),
        )
    if is_numeric and 0 < _WIDE_RANGE * table[setting].min() < table[setting].max():
        ax.set_xscale("log")
    ax.set(xlabel=plain(setting), ylabel=MEASURE_NAMES.get(measure, measure.capitalize()))
    ax.legend(frameon=False, fontsize=7, loc="upper left", bbox_to_anchor=(1, 1))
    return with_caveats(ax, result, "Test scores")


def plot_boxes(
    result: Evaluation,
    *,
    measure: str | None = None,
    task: str | None = None,
    optimistic: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Draw a box plot of the subjects' scores for each method.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned.
    measure : {"balanced_accuracy", "accuracy", "f1_high", "mae"}, default=None
        The score. "f1_high" is the F1 of "high", where the classes are "high" and "low". "mae"
        is the mean absolute error of a regression. None is the evaluation's own measure.
    task : str, default=None
        One task of the protocol, as "session 1 to 2". None is the first.
    optimistic : bool, default=False
        Take the scores of the settings that are best on the test data. This needs an
        evaluation that was run with ``optimistic=True``.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A box spans the middle half of the subjects, its line is their median, and each dot is one
        of them.

    Raises
    ------
    EegpipeError
        If the evaluation lacks that measure or task, or optimistic scores.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> figure = ep.viz.plot_boxes(ep.evaluate(fm, model="lsr"), measure="accuracy")
    >>> figure.axes[0].get_xlabel()
    'Accuracy'
    """
    measure = measure or result.summary["measure"]
    table = result.table(measure, task=task, optimistic=optimistic)
    table = table.drop(index=list(SUMMING_ROWS), errors="ignore")
    table = table.drop(columns=result.subset_methods)
    ax, scores = axes_for(ax, (5.0, 1.3 + 0.3 * table.shape[1])), table.to_numpy().T
    ax.boxplot(
        [own[~np.isnan(own)] for own in scores],
        orientation="horizontal",
        tick_labels=[plain(name) for name in table.columns],
        showfliers=False,
        widths=0.6,
        medianprops={"color": INK},
    )
    places = np.repeat(np.arange(1, len(scores) + 1), scores.shape[1])
    ax.scatter(scores.ravel(), places, 10, ACCENT, alpha=0.5, linewidths=0)
    name = MEASURE_NAMES[measure]
    ax.set(xlabel=f"{name}, optimistic" if optimistic else name)
    ax.invert_yaxis()
    return with_caveats(ax, result, plain(task or "All subjects"))


def plot_trials(result: Evaluation, *, method: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw the accuracy on each stimulus, as a mean over the subjects.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned. The column `stimulus` or `video` names the stimulus, and
        without one the `trial` does.
    method : str, default=None
        The name of one of the evaluated methods. None is the first.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A bar for each stimulus, with chance dashed.

    Raises
    ------
    EegpipeError
        For a regression, or an unknown method.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> fm.rows["video"] = ["beach", "sums", "forest", "puzzle"] * 20
    >>> figure = ep.viz.plot_trials(ep.evaluate(fm, model="lsr"))
    >>> [label.get_text() for label in figure.axes[0].get_xticklabels()]
    ['beach', 'forest', 'puzzle', 'sums']
    """
    if result.is_regression:
        raise InputError("A regression has no accuracy. Use plot_ratings.")
    own = rows_where(result.predictions, method=method_of(result, method))
    field = next((name for name in STIMULUS_COLUMNS if name in own), "trial")
    ax = axes_for(ax)
    names = own[field].map(lambda name: f"{name:g}" if isinstance(name, float) else str(name))
    scores = hits_of(own).groupby([names, own["subject"]]).mean().groupby(level=0).mean()
    scores = scores[natural_sorted(scores.index)]
    ax.bar(range(len(scores)), scores, color=ACCENT, width=0.7)
    ax.axhline(result.summary["chance"], color=WARNING, linestyle="--")
    name_ticks(ax, scores.index)
    ax.set(xlabel=field.capitalize(), ylabel="Accuracy (chance is dashed)", ylim=(0, 1.02))
    return with_caveats(ax, result, f"Each {field}")


def _value_in_words(name: str, value: object) -> str:
    return f"{name.rpartition('.')[2]} {value:g}" if isinstance(value, int | float) else str(value)
