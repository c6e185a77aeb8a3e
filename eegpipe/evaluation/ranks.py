"""`critical_distance` belongs to `scoring`, and is public as a part of `eegpipe.evaluation`."""

from eegpipe.scoring.method_tests import critical_distance

__all__ = ["critical_distance"]
