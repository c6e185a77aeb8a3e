"""Pictures of what a model relies on."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.base import BaseEstimator

from eegpipe.core.channels import standard_names
from eegpipe.core.positions import is_placed, standard_positions
from eegpipe.evaluation.result import Evaluation, method_of
from eegpipe.methods.importance import clearly_above_equal, importance
from eegpipe.runtime.errors import InputError, SettingError
from eegpipe.viz.canvas import ACCENT, INK, MUTED, WARNING, axes_for, figure_of, plain
from eegpipe.viz.scalp import draw_scalp
from eegpipe.viz.scalp_positions import can_map, flatten

_NAME_SIZE = (0.4, 0.22)  # in the map's radii
_MOST_BARS = 12
_SHARES_OF = {"patterns": "% of the pattern", "permutation": "% of the loss"}


def plot_importance(
    source: Evaluation | BaseEstimator,
    *,
    by: str = "band",
    label: Hashable = None,
    method: str | None = None,
    subject: str | None = None,
    task: str | None = None,
    band: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw what a model relies on: bars by band or feature, or a scalp map by channel.

    Parameters
    ----------
    source : Evaluation or estimator
        What `eegpipe.evaluate` returned, or a model that was fitted on a FeatureMatrix.
    by : {"band", "channel", "feature"}, default="band"
        What gets a share. Channels without positions get bars too.
    label : hashable, default=None
        A class, for the weight that speaks for or against it alone. None is all together.
    method : str, default=None
        The name of one of an Evaluation's methods. None is the first.
    subject, task, band : str, default=None
        Of an Evaluation, only the models tested on this subject or in this task, or only the
        columns of this band. They cannot be combined with `label`.
    ax : matplotlib.axes.Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The shares in percent, with bars for the largest 12. Leading bars are coloured, and up to
        five leading channels named. The title says if an evaluated model has not beaten chance.

    Raises
    ------
    EegpipeError
        If the model has no importance of that kind.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(200, 2))
    >>> fm = ep.FeatureMatrix(X, {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"})
    >>> model = ep.models.LSR().fit(fm, X[:, 1] > 0)  # only gamma matters
    >>> figure = ep.viz.plot_importance(model, by="band")
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['gamma', 'alpha']
    """
    if (subject, task, band) == (None, None, None):
        shares = shares_of(source, by, label, method)
        is_leading = _leading(source, shares, by, label, method)
    elif not isinstance(source, Evaluation) or label is not None:
        raise SettingError("subject, task and band are for an Evaluation, over all its classes.")
    else:
        shares = source.shares(by, method=method, subject=subject, task=task, band=band)
        shares = shares.sort_values(ascending=False, kind="stable")
        is_leading = clearly_above_equal(shares).to_numpy() & _beats_chance(source, method)
    ax, title = axes_for(ax, (4.0, 3.2)), f"By {by}" if label is None else plain(label)
    kind = source.summary.get("importance") if isinstance(source, Evaluation) else None
    what = _SHARES_OF.get(kind or "", "% of the weight")
    draw_shares(ax, shares, is_leading, what, on_scalp=by == "channel")
    return title_of_importance(ax, source, method, title)


def title_of_importance(
    ax: Axes, source: Evaluation | BaseEstimator, method: str | None, title: str
) -> Figure:
    """Set the title, with a warning if the model has not beaten chance."""
    if isinstance(source, Evaluation) and not _beats_chance(source, method):
        ax.set_title(f"{title} (not above chance)", color=WARNING)
    else:
        ax.set_title(title)
    return figure_of(ax)


def _beats_chance(result: Evaluation, method: str | None) -> bool:
    return bool(result.summary["methods"][method_of(result, method)]["beats_chance"])


def draw_shares(
    ax: Axes, shares: pd.Series, is_leading: np.ndarray, what: str, *, on_scalp: bool
) -> None:
    """Draw shares, largest first, as bars or on the scalp."""
    positions = standard_positions(standard_names(list(shares.index)))
    if on_scalp and can_map(positions):
        image = draw_scalp(
            ax,
            100 * shares.to_numpy(),
            positions,
            vlim=(0, None),
            cmap="Blues",
            image_interp="linear",
        )
        figure_of(ax).colorbar(image, ax=ax, shrink=0.7, label=what)
        leading = is_leading & (np.arange(len(shares)) < 5) & is_placed(positions)
        box = {
            "boxstyle": "round,pad=0.15",
            "facecolor": "white",
            "edgecolor": "none",
            "alpha": 0.85,
        }
        named: list[np.ndarray] = []
        for name, place in zip(shares.index[leading], flatten(positions)[leading], strict=True):
            if any((np.abs(place - other) < _NAME_SIZE).all() for other in named):
                continue
            named.append(place)
            ax.annotate(
                plain(name),
                place,
                (0, 7),
                textcoords="offset points",
                ha="center",
                color=INK,
                bbox=box,
                fontsize=9,
            )
    else:
        shown = shares[:_MOST_BARS]
        bars = ax.barh(
            [plain(name) for name in shown.index],
            100 * shown,
            color=np.where(is_leading[:_MOST_BARS], ACCENT, MUTED),
        )
        ax.bar_label(bars, fmt="%.0f%%", padding=3)
        ax.set(
            xlabel=what,
            xlim=(0, 118 * shown.iloc[0] or 1),
            ylim=(max(len(shown), 3) - 0.4, -0.6),
        )


def _leading(
    source: Evaluation | BaseEstimator,
    shares: pd.Series,
    by: str,
    label: Hashable,
    method: str | None,
) -> np.ndarray:
    if isinstance(source, Evaluation):
        return _rows_of(source, by, label, method)["leading"].to_numpy()
    return clearly_above_equal(shares).to_numpy()


def shares_of(
    source: Evaluation | BaseEstimator, by: str, label: Hashable, method: str | None
) -> pd.Series:
    """The shares, largest first."""
    if not isinstance(source, Evaluation):
        return importance(source, by=by, label=label)
    return _rows_of(source, by, label, method).set_index("name")["importance"]


def _rows_of(source: Evaluation, by: str, label: Hashable, method: str | None) -> pd.DataFrame:
    table = source.importance
    of_label = table["label"].isna() if label is None else table["label"] == label
    rows = table[
        (table["method"] == (method or source.summary["method"])) & (table["by"] == by) & of_label
    ]
    if rows.empty:
        raise InputError(
            f"This method has no importance by {by}{'' if label is None else f' for {label}'}."
        )
    return rows
