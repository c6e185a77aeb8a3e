"""The solvers against the printed ones: python benchmarks/models.py [speed minima growth grid]

The data is simulated at the papers' sizes: standardised features that share band, channel and
trial factors, as DE features do. Nothing is remembered between timed fits.
"""

import resource
import subprocess
import sys

import numpy as np
import transcriptions as printed
from measure import best_time, header, row

from eegpipe.models import GFIL, GRSLR, JCSFE
from eegpipe.selection import GRMOR
from eegpipe.solvers import graphs
from eegpipe.solvers.memo import forget
from eegpipe.solvers.neighbours import nearest


def problem(n, d, n_classes, seed=0):
    rng = np.random.default_rng(seed)
    trial = np.arange(n) * 24 // n
    y, channel, band = trial % n_classes, np.arange(d) % (d // 5), np.arange(d) // (d // 5)
    X = rng.normal(size=(n, d)) + 0.5 * rng.normal(size=(24, d))[trial]
    X += rng.normal(size=(n, 5))[:, band] + 0.7 * rng.normal(size=(n, d // 5))[:, channel]
    X[:, -20:] += 0.7 * rng.normal(size=(n_classes, 20))[y]
    return (X - X.mean(axis=0)) / X.std(axis=0), y, np.eye(n_classes)[y], channel


def cold(work):
    return best_time(lambda: (forget(), work())[1])


def compare(name, shape, ours, theirs, repeats=3):
    seconds, model = cold(ours)
    peer_seconds, peer_objective = best_time(theirs, repeats)
    times = f"{seconds:.3g}", f"{peer_seconds:.3g}", f"{peer_seconds / seconds:.1f}x"
    row(name, shape, *times, f"{model.objective_[-1]:.4f}", f"{peer_objective:.4f}")


def speed():
    header("Model", "Size", "eegpipe (s)", "As printed (s)", "Ratio", "Objective", "As printed")
    X, y, Y, _ = problem(851, 310, 4)
    model = GFIL(alpha=0.1, beta=0.005)
    compare("GFIL", "851 x 310", lambda: model.fit(X, y), lambda: printed.gfil(X, Y, 0.1, 0.005))

    X, y, Y, _ = problem(1683, 310, 4)
    model, (known, unknown) = JCSFE(alpha=16, beta=32, gamma=0.01), np.split(X, [851])
    compare(
        "JCSFE",
        "1,683 x 310",
        lambda: model.fit(known, y[:851], X_unlabeled=unknown),
        lambda: printed.jcsfe(known, Y[:851], unknown, 16, 32, 0.01, 10),
    )

    X, y, Y, groups = problem(3394, 310, 3)
    model = GRSLR(graph_weight=1, sparsity=1, groups=groups)
    compare(
        "GRSLR",
        "3,394 x 310",
        lambda: model.fit(X, y),
        lambda: printed.grslr(X, Y, groups, 1, 1, 10),
    )

    # The transcription gets twice the five iterations in which the paper says that it converges.
    X, y, Y, _ = problem(192, 3560, 3)
    model = GRMOR(redundancy=1)
    compare("GRMOR", "192 x 3,560", lambda: model.fit(X, y), lambda: printed.grmor(X, Y, 1, 10), 1)


def minima():
    """How the local minima compare, over 150 small problems of random size and setting."""
    header("Model", "Lower", "Equal to 1e-6", "Higher", "Worst", "Mean")
    excess = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        X, y, Y, _ = problem(*map(rng.choice, ([40, 100, 200], [20, 40, 80], [2, 3, 4])), seed)
        alpha, beta = 10 ** rng.uniform(-2.5, 1), rng.choice([0, 0.01, 0.1])
        weight = rng.choice([0, 0.001, 1, 10, 100])
        ours = [
            m.fit(X, y).objective_[-1]
            for m in (GFIL(alpha=alpha, beta=beta), GRMOR(redundancy=weight))
        ]
        excess.append(
            np.divide(ours, [printed.gfil(X, Y, alpha, beta), printed.grmor(X, Y, weight)]) - 1
        )
    for name, e in zip(("GFIL", "GRMOR"), np.transpose(excess), strict=True):
        counts = np.histogram(e, [-np.inf, -1e-6, 1e-6, np.inf])[0]
        row(name, *counts, f"{e.max():+.2%}", f"{e.mean():+.2%}")


def fit_large(name, n):
    """Run in a process of its own, whose peak memory is that of this fit."""
    X, y, _, groups = problem(n, 310, 4)
    fit = {
        "GFIL": lambda: GFIL().fit(X, y),
        "JCSFE": lambda: JCSFE().fit(X[::2], y[::2], X_unlabeled=X[1::2]),
        "GRSLR": lambda: GRSLR(groups=groups).fit(X, y),
    }[name]
    searches = []
    nearest(X[:9], 2)  # compiled before the clock starts

    def timed_search(*arguments):
        seconds, result = best_time(lambda: nearest(*arguments), 1)
        searches.append(seconds)
        return result

    graphs.nearest = timed_search
    seconds = best_time(fit, 1)[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(seconds - sum(searches), sum(searches), peak)


def growth():
    header(
        "Model", "5,000 rows (s)", "50,000 rows (s)", "Ratio", "Neighbour search (s)", "Peak (GB)"
    )
    for name in ("GFIL", "JCSFE", "GRSLR"):
        runs = (
            subprocess.check_output([sys.executable, __file__, name, n]) for n in ("5000", "50000")
        )
        (small, _, _), (large, search, peak) = (map(float, run.split()) for run in runs)
        row(
            name,
            f"{small:.2f}",
            f"{large:.2f}",
            f"{large / small:.1f}x",
            f"{search:.1f}",
            f"{peak:.2f}",
        )


def grid():
    header("Model, 10 settings", "From scratch (s)", "Reusing (s)", "Ratio")
    X, y, _, groups = problem(3394, 310, 3)
    for model, name in [(GRSLR(groups=groups), "sparsity"), (JCSFE(), "beta")]:

        def search(reuse, model=model, name=name):
            for value in np.geomspace(200, 1, 10):
                if not reuse:
                    forget()
                model.set_params(warm_start=reuse, **{name: value}).fit(X, y)

        scratch, reusing = cold(lambda: search(False))[0], cold(lambda: search(True))[0]
        row(type(model).__name__, f"{scratch:.2f}", f"{reusing:.2f}", f"{scratch / reusing:.1f}x")


if __name__ == "__main__":
    if len(sys.argv) == 3 and sys.argv[2].isdigit():
        fit_large(sys.argv[1], int(sys.argv[2]))
    else:
        for part in (speed, minima, growth, grid):
            if part.__name__ in (sys.argv[1:] or part.__name__):
                part()
