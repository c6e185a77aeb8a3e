from .audit.findings import Audit, Finding
from .protocols import (
    CrossSession,
    CrossStimulus,
    CrossSubject,
    CrossTrial,
    FirstTrials,
    LeaveOneSessionOut,
    LeaveOneTrialOut,
    ShuffledWindows,
    SubjectHoldout,
)
from .ranks import critical_distance
from .result import Evaluation

__all__ = [
    "Audit",
    "CrossSession",
    "CrossStimulus",
    "CrossSubject",
    "CrossTrial",
    "Evaluation",
    "Finding",
    "FirstTrials",
    "LeaveOneSessionOut",
    "LeaveOneTrialOut",
    "ShuffledWindows",
    "SubjectHoldout",
    "critical_distance",
]
