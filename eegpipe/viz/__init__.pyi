from .column_importance import plot_columns
from .controls import plot_controls
from .importance import plot_importance
from .personalization import plot_personalization
from .probabilities import plot_reliability, plot_roc
from .regression import plot_ratings
from .reports.evaluation import write_report
from .scores import (
    plot_confusion,
    plot_convergence,
    plot_critical_difference,
    plot_selection,
    plot_subjects,
)
from .subsets import plot_subsets
from .sweeps import plot_boxes, plot_sweep, plot_trials

__all__ = [
    "plot_boxes",
    "plot_columns",
    "plot_confusion",
    "plot_controls",
    "plot_convergence",
    "plot_critical_difference",
    "plot_importance",
    "plot_personalization",
    "plot_ratings",
    "plot_reliability",
    "plot_roc",
    "plot_selection",
    "plot_subjects",
    "plot_subsets",
    "plot_sweep",
    "plot_trials",
    "write_report",
]
