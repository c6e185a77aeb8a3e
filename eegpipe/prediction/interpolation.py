"""Telling the user when a pipeline relies on a channel that a new recording does not have."""

from collections.abc import Collection
from contextlib import suppress

from sklearn.pipeline import Pipeline

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.methods.fitted import FittedMethod
from eegpipe.methods.importance import importance
from eegpipe.methods.interpolated_channels import interpolated_channels
from eegpipe.runtime.errors import EegpipeError, listing
from eegpipe.runtime.notices import notify

# A channel is relied on if it has this many times the weight of the average channel.
_RELIED_ON = 2.0


def report_interpolation(features: FeatureMatrix, fitted: FittedMethod) -> None:
    """Warn of each recording in which a channel with much of the weight is only an estimate."""
    found = interpolated_channels(features, by_cleaning=fitted.completes_bad_channels)
    for channels, names in found.items():
        _tell_if_relied_on(listing(names, limit=2), channels, fitted.pipeline)


def _tell_if_relied_on(name: str, channels: Collection[str], pipeline: Pipeline) -> None:
    with suppress(EegpipeError):  # not every model has weights
        shares = importance(pipeline, by="channel")
        heavy = shares[shares.index.isin(channels) & (shares > _RELIED_ON / len(shares))]
        if len(heavy):
            notify(
                f"the pipeline puts {heavy.sum():.0%} of its weight on the interpolated "
                f"{listing(heavy.index)}, so its predictions may be wrong. To be safe, train it "
                "without that channel, with --channels.",
                recording=name,
            )
