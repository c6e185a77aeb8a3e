"""Features that were made before, in a file or in memory, as the input of a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eegpipe.core.channels import standard_name
from eegpipe.core.design.rows import complete_rows
from eegpipe.core.matrix.by_options import columns_of
from eegpipe.core.matrix.concat import join_rows
from eegpipe.core.matrix.label_rule import label_rule
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.sections import Labels, Settings
from eegpipe.features.registry import expand
from eegpipe.io.manifests.pattern import Pattern
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.notices import notify
from eegpipe.sources.labels import relabelled, with_defaults
from eegpipe.sources.made_already import tell_too_late
from eegpipe.sources.patterns import rows_by_pattern


@dataclass(frozen=True, eq=False)
class StoredFeatures:
    """Features that were made before: a feature file, or a matrix in memory."""

    source: Path | FeatureMatrix

    @property
    def name(self) -> str:
        """What stands for them in a message."""
        return str(self.source) if isinstance(self.source, Path) else "The feature matrix"

    def load(self, pattern: str | None) -> FeatureMatrix:
        """Return a matrix of one's own, with what a `pattern` reads in its recordings' names."""
        if isinstance(self.source, Path):
            features = FeatureMatrix.load(self.source)
        else:
            features = self.source.with_values(self.source.values)
            features.rows = complete_rows(features.rows)
        if pattern:
            features.rows = rows_by_pattern(self.name, features.rows, Pattern.parse(pattern))
        return features


def stored_features(stored: Sequence[StoredFeatures], settings: Settings) -> FeatureMatrix:
    """Load and join the features, and keep the features and channels that the study names."""
    parts, names = (
        [own.load(settings.labels.pattern) for own in stored],
        [own.name for own in stored],
    )
    values, columns, rows, info, provenance = join_rows(parts, names)
    features = FeatureMatrix(values, columns, rows, info=info, provenance=provenance)
    tell_too_late(settings, features.provenance, names[0])
    if settings.features.names:
        features = _named(features, settings, names[0])
    if isinstance(settings.data.channels, list):
        features = _on_channels(features, settings.data.channels, names[0])
    if settings.labels.model_fields_set:
        return _under_chosen_labels(features, settings.labels)
    rules = zip(names, map(label_rule, parts), strict=True)
    if others := [name for name, rule in rules if rule != label_rule(features)]:
        notify(
            f"{listing(others)}: was labelled by another target or threshold than {names[0]}. "
            "To label all alike, give --target and --threshold."
        )
    return features


def _named(features: FeatureMatrix, settings: Settings, name: str) -> FeatureMatrix:
    wanted, present = expand(settings.features.names or "de"), features.columns["feature"].unique()
    if lacking := [own for own in wanted if own not in present]:
        raise SettingError(
            f"{name}: holds the features {listing(present)}, and not {listing(lacking)}. To make "
            "those, give the recordings to `eegpipe features`, with the same --features."
        )
    return columns_of(features, wanted)


def _on_channels(features: FeatureMatrix, channels: list[str], name: str) -> FeatureMatrix:
    known = set(features.columns["first"])
    kept = [own if own in known else standard_name(own) for own in channels]
    if (averaged := features.provenance.averaged_over) and averaged - set(kept):
        notify(
            f"{name}: its channels were referenced and cleaned together, so those that are kept "
            "also hold signal of the others. For what a device with only these would score, give "
            "the recordings and not their features."
        )
    return features.select(channel=kept)


def _under_chosen_labels(features: FeatureMatrix, chosen: Labels) -> FeatureMatrix:
    """A new threshold, or a regression, is for the ratings that the labels were made from."""
    names_its_own = chosen.target or chosen.pattern or chosen.ratings
    if (chosen.threshold is not None or chosen.regression) and not names_its_own:
        chosen = chosen.as_a(Labels, target=label_rule(features).target)
    return relabelled(features, with_defaults(chosen, features))
