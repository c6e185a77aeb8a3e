"""The names under which the further columns of events and sidecars reach the feature rows."""

from eegpipe.io.manifests.manifest import RESERVED

# Neither the rows nor MNE's annotations can take another column under these names.
_TAKEN = (*RESERVED, "bids_task", "run", "onset", "duration", "description", "ch_names")
# What a column "label" is then called, as the rows have a label of their own.
RENAMED_LABELS = ("event_label", "scan_label", "session_label", "participant_label")


def column_name(name: str, prefix: str) -> str:
    """Return the name as it is, or after the prefix if the rows have such a column already."""
    return f"{prefix}_{name.lower()}" if name.lower() in _TAKEN else name
