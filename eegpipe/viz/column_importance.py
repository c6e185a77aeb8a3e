"""Pictures of the importance of single columns."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegpipe.core.matrix.columns import columns_from_names
from eegpipe.evaluation.result import Evaluation
from eegpipe.methods.importance import total_by
from eegpipe.viz.canvas import SERIES, axes_for, plain
from eegpipe.viz.importance import draw_shares, title_of_importance

TOP_COLUMNS = 10


def plot_columns(
    result: Evaluation,
    *,
    method: str | None = None,
    subject: str | None = None,
    task: str | None = None,
    ranked: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Draw each column's share of the weight, coloured by its band or else by its feature.

    Parameters
    ----------
    result : Evaluation
        What `eegpipe.evaluate` returned.
    method : str, default=None
        The name of one of the evaluated methods. None is the first.
    subject, task : str, default=None
        Only the models that were tested on this subject, or in this task. None is all.
    ranked : bool, default=False
        Whether the largest come first. Otherwise the columns keep their order.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A bar for each column, in percent. The title says if the model has not beaten chance.

    Raises
    ------
    EegpipeError
        If the method gives no weights to single columns, or a name is unknown.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> figure = ep.viz.plot_columns(ep.evaluate(fm, model="lsr"), ranked=True)
    >>> figure.axes[0].get_xlabel()
    'Rank'
    """
    shares, ax = result.shares(method=method, subject=subject, task=task), axes_for(ax)
    order = np.argsort(-shares.to_numpy(), kind="stable") if ranked else np.arange(len(shares))
    shares = shares.iloc[order]
    columns = columns_from_names(shares.index)
    groups = columns["band" if columns["band"].notna().all() else "feature"]
    for k, name in enumerate(groups[np.argsort(order)].unique()):
        places = np.flatnonzero(groups == name)
        colour = SERIES[k % len(SERIES)]
        ax.vlines(places + 1, 0, 100 * shares.iloc[places], colour, label=plain(name), linewidth=1)
    ax.set(xlabel="Rank" if ranked else "Column", ylabel="% of the weight")
    ax.set_ylim(0, 135 * shares.max())
    ax.legend(
        frameon=False, fontsize=6, loc="upper right", ncols=3, columnspacing=0.8, handlelength=1
    )
    return title_of_importance(ax, result, method, task or "All tasks")


def plot_families(result: Evaluation, *, ax: Axes | None = None) -> Figure:
    """Draw the first method's mean share for one column of each feature, which no width favours."""
    shares, ax = result.shares(), axes_for(ax)
    means = shares.groupby(columns_from_names(shares.index)["feature"].to_numpy()).mean()
    means = means.sort_values(ascending=False, kind="stable")
    ax.barh([plain(name) for name in means.index], 100 * means, color=SERIES[0])
    ax.set(xlabel="% of the weight, for a mean column", ylim=(len(means) - 0.4, -0.6))
    return title_of_importance(ax, result, None, "Each feature")


def plot_top_channels(result: Evaluation, *, ax: Axes | None = None) -> Figure:
    """Draw where on the scalp the first method's top columns lie."""
    shares, ax = result.shares(), axes_for(ax)
    is_top = shares.index.isin(top_columns(result).index).astype(float)
    counts = total_by(columns_from_names(shares.index), is_top, "channel")
    draw_shares(ax, counts, (counts > 0).to_numpy(), "% of the top columns", on_scalp=True)
    return title_of_importance(ax, result, None, f"The top {TOP_COLUMNS} columns")


def top_columns(result: Evaluation, method: str | None = None) -> pd.Series:
    """Return the largest shares of single columns."""
    shares = result.shares(method=method).nlargest(TOP_COLUMNS)
    return shares[shares > 0]
