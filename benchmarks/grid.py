"""JCSFE's whole grid on one task of SEED-IV's size: python benchmarks/grid.py [STRIDE]

Each of alpha, beta and gamma takes the 21 powers of two from 2^-10 to 2^10, or every STRIDE-th.
The peer is a fit from scratch for each setting, timed on a random sample of them.
"""

import sys
import time
import warnings

import numpy as np
from joblib import Parallel, delayed
from measure import header, row
from models import problem
from sklearn.model_selection import ParameterGrid

import eegpipe as ep
from eegpipe.methods.building import methods_in
from eegpipe.methods.new_rows import NewRows
from eegpipe.methods.training_set import TrainingSet
from eegpipe.methods.transforms import Transforms
from eegpipe.solvers.memo import forget

N_LABELLED, N_SAMPLED, N_CORES = 851, 40, 2


def fit_all(method, settings, *, from_scratch):
    """Return the last objective of each setting."""
    warnings.simplefilter("ignore")
    X, y, *_ = problem(1683, 310, 4)
    features, objectives = ep.FeatureMatrix(X, rows={"label": y}), []
    for together in [[setting] for setting in settings] if from_scratch else [settings]:
        forget()
        unlabelled = Transforms(features[N_LABELLED:])
        training = TrainingSet(features[:N_LABELLED], method.task, unlabelled)
        new = NewRows(features[N_LABELLED:])
        for setting in together:
            fitted = method.fit_at(setting, training, calibrate=False, warm_start=not from_scratch)
            fitted.decide(new)
            objectives.append(fitted.model.objective_[-1])
    return objectives


def timed(method, settings, *, from_scratch):
    start, parts = time.perf_counter(), np.array_split(np.array(settings), 4 * N_CORES)
    work = (delayed(fit_all)(method, list(part), from_scratch=from_scratch) for part in parts)
    return np.concatenate(Parallel(N_CORES)(work)), time.perf_counter() - start


if __name__ == "__main__":
    values = 2.0 ** np.arange(-10, 11, int(sys.argv[1]) if sys.argv[1:] else 1)
    grid = dict.fromkeys(("alpha", "beta", "gamma"), values)
    (method,) = methods_in(
        ep.Study(
            model={"name": "jcsfe", "params": {"jcsfe": grid}, "class_weight": "none"}
        ).settings
    )
    settings = list(ParameterGrid(method.grid))
    shared, seconds = timed(method, settings, from_scratch=False)
    sample = np.random.default_rng(0).choice(len(settings), N_SAMPLED, replace=False)
    alone, sampled = timed(method, [settings[i] for i in sample], from_scratch=True)
    scratch, gap = sampled * len(settings) / N_SAMPLED, np.abs(shared[sample] / alone - 1).max()
    header(
        "Settings", "Shared (min)", "From scratch (min)", "Ratio", "Largest gap in the objective"
    )
    row(
        len(settings),
        f"{seconds / 60:.1f}",
        f"{scratch / 60:.1f}",
        f"{scratch / seconds:.1f}x",
        f"{gap:.0e}",
    )
