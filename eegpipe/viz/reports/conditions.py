"""Pictures of where conditions differ, and the page that holds them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from eegpipe.core.channels import standard_names
from eegpipe.core.design.rows import means_by
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.positions import is_placed, standard_positions
from eegpipe.evaluation.audit.overview import HALVES
from eegpipe.evaluation.conditions.compare import Compared
from eegpipe.evaluation.conditions.tests import by_condition
from eegpipe.evaluation.conditions.units import Units, units_of
from eegpipe.runtime.notices import collect_notices
from eegpipe.runtime.output import StrPath
from eegpipe.viz.canvas import INK, SERIES, as_png, axes_for, plain
from eegpipe.viz.reports.page import write_page
from eegpipe.viz.scalp import draw_scalp
from eegpipe.viz.scalp_positions import can_map, flatten

_MOST_KINDS, _MOST_MAPS_IN_A_ROW, _MOST_CONDITIONS, _MOST_LISTED = 8, 6, 6, 20
_SPECTRAL = ("spectrum", "psd", "de", "ar_power", "relative_power")


def write_comparison_report(
    compared: Compared, path: StrPath, spectra: FeatureMatrix | None = None
) -> None:
    """Write the page. `spectra` has the feature `spectrum` for the same rows, if it is at hand."""
    table, columns = compared.table, compared.features.columns
    single = columns[columns["second"].isna() & columns["first"].notna()]
    kinds = sorted(
        single.groupby("feature", sort=False), key=lambda k: table["p"][k[1].index].min()
    )
    maps = [(name, _maps(compared, part)) for name, part in kinds[:_MOST_KINDS]]
    strongest = table.sort_values("p", kind="stable")
    channel = next(iter(single["first"].reindex(strongest.index).dropna()), None)
    write_page(
        path,
        "comparison.html",
        a=table.attrs,
        simulated=compared.features.info.get("simulated"),
        conditions=compared.units.conditions,
        paired=compared.units.paired,
        n_columns=len(table),
        n_significant=int(table["significant"].sum()),
        strongest=strongest[:_MOST_LISTED].to_dict("records"),
        maps=[(name, as_png(figure)) for name, figure in maps if figure],
        spectra=_spectra(compared, compared.features if spectra is None else spectra, channel),
    )


def _maps(compared: Compared, part: pd.DataFrame) -> Figure | None:
    """A column for each band or measure. The rows are the conditions, and then the effect."""
    units, table = _in_conditions(compared.units), compared.table
    panels = [own for _, own in part.groupby(["band", "measure"], sort=False, dropna=False)]
    most = sorted(panels, key=lambda own: table["p"][own.index].min())[:_MOST_MAPS_IN_A_ROW]
    panels = [own for own in panels if any(own is kept for kept in most)]
    if not all(can_map(_positions(own)) for own in panels):
        return None
    means = [own.mean(axis=0) for own in by_condition(units)][:_MOST_CONDITIONS]
    effects = means[1] - means[0] if table.attrs["contrast"] else table["effect_size"].to_numpy()
    figure = Figure(figsize=(1.9 * len(panels) + 0.4, 1.5 * len(means) + 1.9), layout="constrained")
    grid = figure.subplots(len(means) + 1, len(panels), squeeze=False)
    for axes, own in zip(grid.T, panels, strict=True):
        levels, positions = np.array(means)[:, own.index], _positions(own)
        for ax, values in zip(axes, levels, strict=False):
            limits = (levels.min(), levels.max())
            image = draw_scalp(ax, values, positions, vlim=limits, cmap="viridis")
        figure.colorbar(image, ax=axes[:-1], shrink=0.6, aspect=25).ax.tick_params(labelsize=7)
        significant = table["significant"][own.index].to_numpy()
        alike = (
            part.index if own["band"].notna().all() and own["measure"].isna().all() else own.index
        )
        _draw_effect(axes[-1], effects[own.index], significant, positions, effects[alike])
        title = " ".join(filter(None, own[["band", "measure"]].iloc[0])) or own["feature"].iloc[0]
        axes[0].set_title(plain(title))
    effect = "difference" if table.attrs["contrast"] else table.attrs["effect"]
    for ax, name in zip(grid[:, 0], [*units.conditions[:_MOST_CONDITIONS], effect], strict=True):
        ax.set_ylabel(plain(name), fontsize=9)
    return figure


def _draw_effect(
    ax: Axes, values: np.ndarray, significant: np.ndarray, positions: np.ndarray, alike: np.ndarray
) -> None:
    """The scale is that of the effects in `alike`, so that a band without any looks pale."""
    reach, signed = float(np.abs(alike).max()) or 1.0, bool((alike < 0).any())
    cmap = "RdBu_r" if signed else "Reds"
    image = draw_scalp(ax, values, positions, vlim=(-reach * signed, reach), cmap=cmap)
    ax.figure.colorbar(image, ax=ax, shrink=0.8, aspect=15).ax.tick_params(labelsize=7)
    x, y = flatten(positions)[significant & is_placed(positions)].T
    ax.scatter(x, y, 22 if len(x) <= 32 else 11, "white", edgecolors=INK, linewidths=0.7, zorder=5)


def _positions(columns: pd.DataFrame) -> np.ndarray:
    return standard_positions(standard_names(columns["first"].tolist()))


def _in_conditions(units: Units) -> Units:
    """Ratings are shown as their lower and upper half, within each subject if they vary there."""
    if units.conditions:
        return units
    ratings = pd.Series(units.labels)
    upper = (ratings > ratings.groupby(units.stratum).transform("mean")).to_numpy(int)
    halves = replace(units, labels=upper, conditions=list(HALVES))
    if not units.paired:
        return halves
    cells = np.arange(2 * units.count)
    values = means_by(units.values, 2 * units.stratum + upper)
    return replace(halves, values=values, labels=cells % 2, stratum=cells // 2)


def _spectra(compared: Compared, features: FeatureMatrix, channel: str | None) -> str | None:
    """Of the finest spectral feature: over all channels, and at the one with the least p."""
    feature = next((name for name in _SPECTRAL if name in set(features.columns["feature"])), None)
    columns = (features := features.select(feature=feature) if feature else features).columns
    middles = ((columns["low"] + columns["high"]) / 2).to_numpy()
    if feature is None or len(set(middles[np.isfinite(middles)])) < 2:
        return None
    with collect_notices():  # said already
        units = _in_conditions(units_of(features, rated=not compared.units.conditions))
    places = {"Mean of all channels": np.ones(len(columns), dtype=bool)}
    if (at_channel := (columns["first"] == channel).to_numpy()).any():
        places[f"{channel}, which has the smallest p"] = at_channel
    figure = Figure(figsize=(4.8 * len(places), 3.0), layout="constrained")
    for ax, (title, kept) in zip(
        figure.subplots(1, len(places), squeeze=False)[0], places.items(), strict=True
    ):
        freqs, bins = np.unique(middles[kept], return_inverse=True)
        _draw_spectra(
            axes_for(ax), freqs, replace(units, values=means_by(units.values[:, kept].T, bins).T)
        )
        ax.set(
            title=plain(title),
            xlabel="Frequency (Hz)",
            ylabel=f"{feature}, {columns['unit'][0]}".strip(", "),
        )
    return as_png(figure)


def _draw_spectra(ax: Axes, freqs: np.ndarray, units: Units) -> None:
    """In a paired design, each subject's own level is taken out of the intervals (Morey 2008)."""
    values, k = units.values, len(units.conditions)
    if units.paired:
        values = (values - means_by(values, units.stratum)[units.stratum]) * np.sqrt(k / (k - 1))
    for i, name in enumerate(units.conditions):
        own, colour = units.labels == i, SERIES[i % len(SERIES)]
        mean = units.values[own].mean(axis=0)
        ax.plot(freqs, mean, "o-" if len(freqs) < 12 else "-", color=colour, label=plain(name))
        if own.sum() > 1:
            reach = stats.t.ppf(0.975, own.sum() - 1) * stats.sem(values[own])
            ax.fill_between(freqs, mean - reach, mean + reach, color=colour, alpha=0.2, linewidth=0)
    ax.legend(frameon=False)
