"""Protocols, scores and importance."""

from eegpipe.evaluation.protocols import CrossSession, CrossSubject, CrossTrial
from eegpipe.evaluation.result import Evaluation

__all__ = ["CrossSession", "CrossSubject", "CrossTrial", "Evaluation"]
