"""What the pictures share: their colours, their axes, and how they get into a page."""

import base64
import io
import math
from collections.abc import Callable, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegpipe.runtime.notices import Notice, collect_notices, notify
from eegpipe.runtime.parallel import can_fork, run_tasks
from eegpipe.viz.fonts import fonts_for

Panel = Callable[..., object]
"""Draws into its keyword `ax`."""
Drawing = Callable[[], str | None]
"""Returns a `picture`."""

_PAGE_INCHES = 11
MOST_NAMES = 30

INK, ACCENT, MUTED, WARNING = "#1f2933", "#2166ac", "#9aa5b1", "#c2410c"
SERIES = (
    ACCENT,
    "#e08214",
    "#1b7837",
    "#762a83",
    "#b2182b",
    "#35978f",
    "#8c510a",
    "#4d4d4d",
    "#c51b7d",
)


def axes_for(ax: Axes | None, size: tuple[float, float] = (5.0, 3.4)) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def figure_of(ax: Axes) -> Figure:
    """The figure that holds the axes."""
    return ax.figure.figure  # the first may be a subfigure


def plain(text: object) -> str:
    """Text from a user's file, kept from being read as a formula."""
    return str(text).replace("$", r"\$")


def name_ticks(ax: Axes, names: Sequence[object]) -> None:
    """Name the bars at 0, 1, 2 and so on, leaving some out where they would overlap."""
    stride = math.ceil(len(names) / MOST_NAMES) or 1
    shown = [plain(name) for name in names][::stride]
    crowded = sum(len(name) + 1 for name in shown) > 40
    ax.set_xticks(range(0, len(names), stride), shown, rotation=90 * crowded)
    ax.tick_params(axis="x", labelsize=10 if len(shown) <= 16 else 7)


def subject_ticks(ax: Axes, subjects: Sequence[object]) -> None:
    """Name each subject's bar. Of too many, which the caller has sorted, give only the count."""
    if len(subjects) > MOST_NAMES:
        ax.set(xticks=[], xlabel=f"{len(subjects)} subjects, in order of their scores")
    else:
        name_ticks(ax, [name or "all" for name in subjects])
        ax.set(xlabel="Subject")


def picture(
    panels: Sequence[Panel], height: float = 3.0, *, per_row: int = 6, width: float = 4.6
) -> str | None:
    """Draw the panels side by side, each of `width` inches if they fit, and return `as_png`."""
    if not panels:
        return None
    n_columns, n_rows = min(len(panels), per_row), math.ceil(len(panels) / per_row)
    size = min(width * n_columns, _PAGE_INCHES), height * n_rows
    figure = Figure(figsize=size, layout="constrained")
    for place, panel in enumerate(panels, 1):
        panel(ax=figure.add_subplot(n_rows, n_columns, place))
    return as_png(figure)


def draw_all(drawings: Mapping[str, Drawing], n_jobs: int | None) -> dict[str, str | None]:
    """Return each picture. Only forked workers start quickly enough to take a share of them."""
    tasks = [(drawing,) for drawing in drawings.values()]
    done = run_tasks(_with_notices, tasks, title="Figures", n_jobs=n_jobs if can_fork() else 1)
    pictures = {}
    for name, result in zip(drawings, done, strict=True):
        pictures[name], notices = result or _with_notices(drawings[name])  # its worker died
        for notice in notices:
            notify(notice)
    return pictures


def _with_notices(drawing: Drawing) -> tuple[str | None, list[Notice]]:
    with collect_notices() as notices:
        return drawing(), notices


def as_png(figure: Figure) -> str:
    """The figure as base64, for a page that needs no other file."""
    content = io.BytesIO()
    with fonts_for(figure):
        figure.savefig(content, format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(content.getvalue()).decode()
