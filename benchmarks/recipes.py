"""How long each recipe's fitting takes at its paper's size: python benchmarks/recipes.py [NAME...]

One fold of each run is timed on simulated features, and multiplied by the number of folds. A large
grid is timed on a part of it, and a sweep at its last point. Cleaning and features are left out.
"""

import math
import sys
import time
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from measure import header, row

import eegpipe as ep
from eegpipe.core.design.folds import Fold
from eegpipe.core.settings.sections import Execution
from eegpipe.datasets import caps
from eegpipe.evaluation.fold_runs import FoldOptions, run_folds
from eegpipe.evaluation.subsets import on_subsets
from eegpipe.methods.building import methods_in
from eegpipe.solvers.memo import forget
from eegpipe.study.experiments import planned

N_CORES, MOST_SETTINGS = 2, 100


class Size(NamedTuple):
    channels: tuple[str, ...]
    n_classes: int
    n_train: int
    n_test: int
    n_folds: int | None = None  # else the recipe's repeats
    n_targets: int = 0


SIZES = {
    "gfil": Size(caps.SEED, 4, 851, 832, 15 * 3),
    "jcsfe": Size(caps.SEED, 4, 851, 832, 15 * 3),
    "grslr": Size(caps.SEED, 3, 3168, 226, 15 * 3 * 15),
    "grmor": Size(caps.DEAP, 2, 880, 400),
    "hypergraph": Size(caps.DEAP, 2, 39, 1, 32 * 40, n_targets=4),
}


def simulated(settings, size):
    """The recipe's columns, with correlated noise and a weak effect in a few of them."""
    rng, n = np.random.default_rng(0), size.n_train + size.n_test
    signals = rng.standard_normal((1, len(size.channels), 2000))
    columns = ep.extract(
        signals, settings.features.names, sfreq=200, ch_names=size.channels
    ).columns
    trial = np.arange(n) * min(n, 24) // n
    label, d = trial % size.n_classes, len(columns)
    values = (
        rng.standard_normal((n, d)) + rng.standard_normal((n, 5)) @ rng.standard_normal((5, d)) / 2
    )
    values[:, ::10] += rng.standard_normal((size.n_classes, len(range(0, d, 10))))[label] / 2
    return ep.FeatureMatrix(values, columns, {"label": label, "trial": trial})


def seconds_a_fold(settings, size):
    features, total = simulated(settings, size), 0.0
    methods, scoring = methods_in(settings), settings.evaluation
    methods = on_subsets(methods, features, scoring.subsets) if scoring.subsets else methods
    fold = Fold(np.arange(size.n_train), size.n_train + np.arange(size.n_test))
    options = FoldOptions(settings.model.adapt, "trial", scoring.optimistic, importance="weights")
    for method in methods:
        whole, grid = math.prod(map(len, method.grid.values())), dict(method.grid)
        for name in sorted(grid)[:-1] if whole > MOST_SETTINGS else ():
            grid[name] = grid[name][len(grid[name]) // 4 :: len(grid[name]) // 2][:2]
        forget()
        start = time.perf_counter()
        run_folds(
            [(replace(method, grid=grid), features.labels)],
            features,
            [fold],
            options,
            Execution(jobs=1),
        )
        total += (time.perf_counter() - start) * whole / math.prod(map(len, grid.values()))
    return total * (1 + scoring.permutations)


def hours(name):
    study = ep.Study(recipe=name, model={"align": False})  # as on each paper's own data
    size = SIZES[name.removesuffix("-full")]
    plan, seconds = planned(study.settings, lambda settings: settings.model), []
    for run in (plan, *plan.experiments.values()):
        n_runs = 1 + sum(own is not run.settings for own in run.points.values())
        n_runs = max(len(run.points), 1) * size.n_targets or n_runs
        settings = [run.settings, *run.points.values()][-1]
        shorter = settings.features.window if name.startswith("grslr") else 1
        own = size._replace(n_train=int(size.n_train / shorter), n_test=int(size.n_test / shorter))
        n_folds = size.n_folds or settings.evaluation.n_repeats
        seconds.append(seconds_a_fold(settings, own) * n_runs * n_folds / N_CORES)
    return seconds[0] / 3600, sum(seconds) / 3600


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ep.models.GRSLR().fit(np.eye(4), [0, 0, 1, 1])  # loads the compiled code
    header("Recipe", "Its first experiment (h)", "All (h)")
    for name in sys.argv[1:] or [name + form for name in SIZES for form in ("", "-full")]:
        row(name, *(f"{own:.2f}" for own in hours(name)))
