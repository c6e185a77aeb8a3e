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
# The tables that are written only if they were asked for, each with the setting that does.
ON_REQUEST = {"controls": "controls", "personalization": "personalize"}
BY_SUBJECT = ("by_subject.csv", "by_subject.tex")
