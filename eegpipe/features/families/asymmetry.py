"""Differences and ratios of a per-channel feature between electrodes that mirror each other."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from eegpipe.core.channels import Pairs
from eegpipe.core.positions import is_placed, montage_hint
from eegpipe.features.families.pairs import front_back_pairs, left_right_pairs
from eegpipe.features.kernels.compiled import TINY
from eegpipe.features.plan import Block, Layout, Plan
from eegpipe.features.registry import Bands, expand, plan_feature, register
from eegpipe.runtime.errors import SettingError, listing, unknown

Base = str | Mapping[str, Mapping[str, object]]
NamedPairs = Sequence[Sequence[str]] | None

_LARGEST_RATIO = 1000.0


@register("dasm", Bands.ALWAYS)
def differential_asymmetry(layout: Layout, *, of: Base = "de", pairs: NamedPairs = None) -> Plan:
    """Left minus right."""
    return _plan_asymmetry(layout, of, _resolve_pairs(layout, pairs, left_right_pairs), np.subtract)


@register("rasm", Bands.ALWAYS)
def rational_asymmetry(layout: Layout, *, of: Base = "de", pairs: NamedPairs = None) -> Plan:
    """Left over right, kept within ±1000, because DE passes through zero."""
    plan = _plan_asymmetry(
        layout, of, _resolve_pairs(layout, pairs, left_right_pairs), _bounded_ratio
    )
    return Plan([column._replace(unit="") for column in plan.columns], plan.compute)


@register("dcau", Bands.ALWAYS)
def differential_caudality(layout: Layout, *, of: Base = "de", pairs: NamedPairs = None) -> Plan:
    """Front minus back."""
    return _plan_asymmetry(layout, of, _resolve_pairs(layout, pairs, front_back_pairs), np.subtract)


def _resolve_pairs(layout: Layout, given: NamedPairs, find: Callable[..., Pairs]) -> Pairs:
    names = layout.ch_names
    for name in (name for pair in given or () for name in pair):
        if name not in names:
            raise unknown("channel", name, names)
    pairs = [(names.index(a), names.index(b)) for a, b in given or ()]
    pairs = pairs or find(names, layout.positions)
    if not pairs:
        hint = "" if is_placed(layout.positions).any() else f" {montage_hint(names)}."
        raise SettingError(
            f"finds no mirrored electrodes among {listing(names)}. Give standard names, "
            f"positions, or the option pairs.{hint}"
        )
    return pairs


def _plan_asymmetry(
    layout: Layout, of: Base, pairs: Pairs, compare: Callable[..., np.ndarray]
) -> Plan:
    request, names = expand(of), layout.ch_names
    (feature, options), *others = request.items()
    base = plan_feature(feature, options, layout)
    kinds = base.columns[:: len(names)]
    one_per_channel = [(name,) for name in names] * len(kinds)
    if others or [column.electrodes for column in base.columns] != one_per_channel:
        raise SettingError(f"compares one per-channel feature, which {listing(request)} is not.")
    columns = [
        kind._replace(
            electrodes=(names[a], names[b]),
            measure=None if feature == "de" else "_".join(filter(None, (feature, kind.measure))),
        )
        for kind in kinds
        for a, b in pairs
    ]
    first, second = np.array(pairs).T

    def compute(block: Block) -> np.ndarray:
        values = base.compute(block).reshape(len(block.x), -1, len(names))
        return compare(values[:, :, first], values[:, :, second])

    return Plan(columns, compute)


def _bounded_ratio(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    floor = np.abs(left) / _LARGEST_RATIO + TINY
    ratio = left / np.copysign(np.maximum(np.abs(right), floor), right)
    return np.where(left == right, 1.0, ratio.clip(-_LARGEST_RATIO, _LARGEST_RATIO))
