"""Protocols, scores and statistics."""

from eegpipe.evaluation.protocols import (
    CrossSession,
    CrossSubject,
    CrossTrial,
    FirstTrials,
    LeaveOneSessionOut,
    LeaveOneTrialOut,
    ShuffledWindows,
    SubjectHoldout,
)
from eegpipe.evaluation.result import Evaluation
from eegpipe.evaluation.statistics import critical_distance

__all__ = [
    "CrossSession",
    "CrossSubject",
    "CrossTrial",
    "Evaluation",
    "FirstTrials",
    "LeaveOneSessionOut",
    "LeaveOneTrialOut",
    "ShuffledWindows",
    "SubjectHoldout",
    "critical_distance",
]
