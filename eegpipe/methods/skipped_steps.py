"""The steps of fitting that a study's methods go without, whose settings are then idle."""

from collections.abc import Sequence

from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.idle import Skipped
from eegpipe.core.settings.sections import Model
from eegpipe.core.settings.steps import Step
from eegpipe.methods.method import Method
from eegpipe.methods.training_set import learns_from_unlabelled
from eegpipe.runtime.errors import listing


def skipped_by(methods: Sequence[Method], asked: Model, features: FeatureMatrix) -> Skipped:
    """Return each such step with its reason. `features` are those that the methods will get."""
    skipped: dict[Step | str, str] = {}
    if methods[0].task.kind != "classes":
        skipped[Step.CLASSIFYING] = "ratings are predicted, and no classes"
    if not any("class_weight" in method.took for method in methods):
        skipped[Step.WEIGHING_CLASSES] = "no named model or selector weighs classes"
    if not asked.adapt:
        skipped[Step.ADAPTING] = "--adapt is not given"
    if not asked.align:
        skipped[Step.ALIGNING] = "align is switched off"
        if not any(learns_from_unlabelled(method.pipeline[-1]) for method in methods):
            skipped[Step.USING_TEST_ROWS] = "align is off, and no model learns from unlabelled rows"
    if all(len(method.settings) == 1 for method in methods):
        skipped[Step.COMPARING_SETTINGS] = "no method has several settings. Give --tune or params"
    if not any("select" in method.took for method in methods):
        skipped[Step.ADDING_A_SELECTOR] = "each model has a selector of its own"
    if why := _why_nothing_is_selected(methods, features):
        skipped[Step.SELECTING] = why
    return skipped | _without_grids(methods, asked) | _unused_params(methods, asked)


def _why_nothing_is_selected(methods: Sequence[Method], features: FeatureMatrix) -> str | None:
    sized = [method for method in methods if "n_features" in method.took]
    if not sized:
        return "no selector takes it. Name one with --select"
    n_columns = [method.inputs(features[:1]).shape[1] for method in sized]
    if all(min(method.sizes) >= n for method, n in zip(sized, n_columns, strict=True)):
        return f"there are only {max(n_columns)} columns to select from"
    return None


def _without_grids(methods: Sequence[Method], asked: Model) -> dict[Step | str, str]:
    names = [method.name for method in methods if "tune" not in method.took]
    why = f"there is no usual grid for {listing(names)}. List the values to try in params"
    if len(names) == len(methods):
        return {Step.USUAL_GRIDS: why}
    return {f"model.tune for {listing(names)}": why} if asked.tune and names else {}


def _unused_params(methods: Sequence[Method], asked: Model) -> dict[Step | str, str]:
    used = {name for method in methods for name in method.took}
    unused = (f"model.params.{name}" for name in asked.params if f"params.{name}" not in used)
    return dict.fromkeys(unused, "no method has that model or selector by name")
