"""The further runs of a study: the points of its sweep, and its experiments."""

import copy
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import pandas as pd

from eegpipe.config.merging import TITLE, laid_over, refuse_fixed, settings_in, with_setting
from eegpipe.core.settings.fields import flat
from eegpipe.core.settings.idle import changed_keys
from eegpipe.core.settings.ranges import expand_range
from eegpipe.core.settings.sections import Settings, Unchecked, merge, parse_settings
from eegpipe.evaluation.result import Evaluation
from eegpipe.runtime.errors import EegpipeError, InputError, SettingError, listing, unknown
from eegpipe.runtime.notices import Notice, NoticeKind, collect_notices, notify
from eegpipe.scoring.sweeps import MEANS, SWEEP_MEANS, SWEEPS, setting_text, stacked

Check = Callable[[Settings], object]
"""Refuses wrong settings, and returns something that differs where their methods do."""

_OF_METHODS = ("model.params", "model.variants", "model.n_features")
_OF_SIGNALS = ("preprocess.", "trials.", "features.")
_AFTER_FEATURES = (
    "features.smooth",
    "features.smooth_span",
    "features.smooth_only",
    "features.aggregate",
    "features.names",
)
_MOST_POINTS = 10_000
# A point of a sweep is wanted for its scores alone.
_SCORES_ONLY = {
    "probabilities": False,
    "importance": "weights",
    "controls": False,
    "personalize": [],
}


@dataclass(frozen=True, eq=False)
class Point:
    """One combination of a sweep's values, by the dotted names of their settings."""

    values: Mapping[str, object]

    def __str__(self) -> str:
        return setting_text(self.values)

    def refuse_without_signals(self) -> None:
        """Refuse a setting that comes too late for features which are made already."""
        for key in self.values:
            if key.startswith(_OF_SIGNALS) and key not in _AFTER_FEATURES:
                raise InputError(f"The input holds features already, and {key} needs signals.")


@dataclass(frozen=True)
class Planned:
    """A study or one of its experiments, with every setting checked."""

    settings: Settings
    name: str = ""
    title: str = ""
    points: Mapping[Point, Settings] = field(default_factory=dict)
    experiments: Mapping[str, "Planned"] = field(default_factory=dict)


def planned(settings: Settings, check: Check) -> Planned:
    """Work out all the runs, so that a slip in the last is found before the first."""
    wanted = settings.evaluation.run
    names = list(settings.experiments) if wanted == "all" else wanted or []
    base = settings.model_dump(exclude_unset=True, exclude={"experiments"})
    experiments = {}
    for name in names:
        if name not in settings.experiments:
            raise unknown("experiment", name, settings.experiments)
        with _within(f"The experiment {name!r}"):
            if not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", name):
                raise SettingError("It names a folder, so use small letters, digits and hyphens.")
            changes = dict(settings.experiments[name])
            title = str(changes.pop(TITLE, name))
            refuse_fixed(list(settings_in(changes)), "It")
            check(own := parse_settings(laid_over(base, _with_other_params(changes, settings))))
            experiments[name] = Planned(own, name, title, _points(own, check))
    return Planned(settings, points=_points(settings, check), experiments=experiments)


def _with_other_params(changes: Unchecked, base: Settings) -> Unchecked:
    """An experiment that sets one parameter keeps the study's others."""
    model = changes.get("model")
    if not isinstance(model, Mapping) or not isinstance(model.get("params"), Mapping):
        return changes
    return merge(changes, {"model": {"params": merge(base.model.params, model["params"])}})


def _points(settings: Settings, check: Check) -> dict[Point, Settings]:
    swept = {}
    for key, written in flat(settings.sweep):
        if not isinstance(values := expand_range(written), list) or not values:
            raise SettingError(f"The sweep of {key} needs a list of values, not {written!r}.")
        swept[key] = values
    refuse_fixed(list(swept), "A sweep")
    if math.prod(map(len, swept.values())) > _MOST_POINTS:
        raise SettingError(f"The sweep has over {_MOST_POINTS} combinations. Sweep fewer values.")
    points, methods = {}, {}
    for values in product(*swept.values()) if swept else ():
        point = Point(dict(zip(swept, values, strict=True)))
        with _within(f"The sweep at {point}"):
            points[point] = _at_point(settings, point)
            methods[point] = str(check(points[point]))
    for key in (key for key in swept if key.startswith(_OF_METHODS) and len(swept[key]) > 1):
        by_the_rest = {(str({**p.values, key: None}), own) for p, own in methods.items()}
        if len(by_the_rest) == len(methods) // len(swept[key]):
            raise SettingError(
                f"The sweep of {key} changes none of the methods. Name its model or selector. One "
                "that is both, as gfil, takes a selector's parameters under a variant's `selector`."
            )
    return points


def _at_point(settings: Settings, point: Point) -> Settings:
    """The very same `settings`, where the point changes nothing."""
    content = settings.model_dump(exclude_unset=True, exclude={"sweep", "experiments"})
    before = copy.deepcopy(content)
    for key, value in point.values.items():
        content = with_setting(content, key, value)
    if content == before:
        return settings
    return parse_settings(laid_over(content, {"evaluation": _SCORES_ONLY}))


@contextmanager
def _within(where: str) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{where}: {error}") from None


@dataclass
class Notices:
    """Passes each warning on once, however many runs give it, with the run that first did.

    A setting that is idle in some runs may be there for the others. So `idle` holds such notices
    back, and `used` has the settings that took effect in any run.
    """

    said: set[Notice] = field(default_factory=set)
    idle: list[Notice] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    @contextmanager
    def of(self, run: str, settings: Settings) -> Iterator[None]:
        """Collect the warnings of one run."""
        notices: list[Notice] = []
        try:
            with collect_notices(notices):
                yield
        finally:
            idle = [notice for notice in notices if notice.kind is NoticeKind.IDLE_SETTING]
            self.used |= changed_keys(settings) - {key for notice in idle for key in notice.items}
            for notice in (own for own in notices if own not in self.said):
                self.said.add(notice)
                if notice in idle:
                    self.idle.append(notice)
                else:
                    notify(
                        replace(notice, text=f"{run}: {notice}", recording=None) if run else notice
                    )

    def tell_idle_in_every_run(self) -> list[str]:
        """Warn of the settings that took effect in no run, and return what was said."""
        notices = [notice for notice in self.idle if set(notice.items) - self.used]
        for notice in notices:
            notify(notice)
        return list(map(str, notices))

    @contextmanager
    def unless_impossible(self, run: str, left_out: dict[str, str]) -> Iterator[None]:
        """Note why the data does not allow a run, and go on to the next."""
        try:
            yield
        except EegpipeError as error:
            left_out[run] = str(error)
            notify(f"{run} is left out. {error}")


def report_earlier_experiments(folder: Path, done: Collection[str]) -> None:
    """Warn of results that lie among those of this run, and are not its own."""
    if earlier := sorted({own.parent.name for own in folder.glob("*/summary.json")} - set(done)):
        notify(f"{folder}: {listing(earlier)} is from an earlier run, and was left as it is.")


def add_sweep(result: Evaluation, points: Mapping[Point, Evaluation]) -> None:
    """Put the scores at each point into the result's tables, under columns for the settings."""
    if not points:
        return
    means, sweeps, sweep_means = [result.means], [result.sweeps], [result.sweep_means]
    warnings = result.summary["warnings"]
    for point, own in points.items():
        overall = own.means[own.means["task"] == ""]
        nested = overall.pivot(index="method", columns="measure", values="nested")
        nested = nested.loc[list(own.summary["methods"])].rename_axis(columns=None).reset_index()
        measures = own.scores.columns.intersection(overall["measure"])
        by_case = own.scores[["method", "subject", "task", *measures]]
        means.append(_at(point, own.means))
        sweeps += [_at(point, by_case), _at(point, own.sweeps)]
        sweep_means += [_at(point, nested), _at(point, own.sweep_means)]
        new = [text for text in own.summary["warnings"] if not any(text in w for w in warnings)]
        warnings += [f"At {point}: {text}" for text in new]
    result.means, result.sweeps = stacked(means, MEANS), stacked(sweeps, SWEEPS)
    result.sweep_means = stacked(sweep_means, SWEEP_MEANS)
    result.summary["swept"] = list(next(iter(points)).values)


def _at(point: Point, table: pd.DataFrame) -> pd.DataFrame:
    within = table["setting"] if "setting" in table else [""] * len(table)
    cells = {k: v if isinstance(v, str | int | float) else str(v) for k, v in point.values.items()}
    return table.assign(
        setting=[f"{point}, {own}" if own else str(point) for own in within], **cells
    )
