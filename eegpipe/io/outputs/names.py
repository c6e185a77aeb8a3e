"""The tables that an evaluation writes."""

TABLES = (
    "scores",
    "predictions",
    "trial_predictions",
    "subject_predictions",
    "importance",
    "selection",
    "subsets",
    "column_importance",
    "means",
    "sweeps",
    "sweep_means",
)
CONTROLS_TABLE = "controls"  # written only if they were asked for
BY_SUBJECT = ("by_subject.csv", "by_subject.tex")
