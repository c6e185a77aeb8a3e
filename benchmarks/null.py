"""How often eegpipe finds an effect that is not there, finds one that is, and warns without need.

python benchmarks/null.py [independent|dependent|sound [STUDIES]]    # all the data is simulated
"""

import sys
import tempfile
import warnings

import dependent_designs
import null_designs
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import header, row
from scipy import stats

import eegpipe as ep

PLANTED = 2.0


def heard(work):
    """The result, or None if it is refused, and whether there was a warning or a refusal."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            result = work()
        except ep.EegpipeError:
            return None, True
    return result, any(own.category is ep.EegpipeWarning for own in said)


def independent_study(kind: int, seed: int, permutations: int) -> dict[str, object]:
    """Score one random study. The peer is the usual t interval over subjects."""
    unit, protocol = null_designs.KINDS[kind]
    features = null_designs.draw(unit, protocol, np.random.default_rng([kind, seed]))
    options = {"permutations": permutations, "random_state": seed, "n_jobs": 1}
    model = ["lsr", "knn"][seed % 2]
    result, _ = heard(lambda: ep.evaluate(features, model=model, protocol=protocol, **options))
    if result is None:
        return {"design": f"{unit}, {protocol}", "refused": 1}
    summary, of_subjects = result.summary, result.scores.groupby("subject")["balanced_accuracy"]
    usual, _ = heard(lambda: stats.ttest_1samp(of_subjects.mean(), summary["chance"]))
    low, high = summary["confidence_interval"] or (np.nan, np.nan)
    known = 1.0 if summary["confidence_interval"] else np.nan
    return {
        "design": f"{unit}, {protocol}",
        "refused": 0,
        "score - chance": summary["balanced_accuracy"] - summary["chance"],
        "covers": known * (low <= summary["chance"] <= high),
        "usual t covers": float(usual.pvalue > 0.05) if np.isfinite(usual.pvalue) else np.nan,
        "above chance": known * (low > summary["chance"]),
        "p <= 0.05": float(summary["permutation_p"] <= 0.05) if permutations else np.nan,
    }


def independent(n_studies: int = 60) -> None:
    """Trials that share only their subject and session. A fifth of the studies are permuted."""
    jobs = (
        delayed(independent_study)(kind, seed, 19 * (seed < n_studies / 5))
        for kind in range(len(null_designs.KINDS))
        for seed in range(n_studies)
    )
    studies = pd.DataFrame(Parallel(n_jobs=-1)(jobs))
    means = studies.groupby("design", sort=False).mean()
    means.loc["all"] = studies.mean(numeric_only=True)
    print(means.round(3).to_string())


def dependent_study(number: int, seed: int, effect: float, split_up: bool) -> dict[str, object]:
    """Whether the study is called significant, is warned of, and has an interval over chance."""
    kind, rng = dependent_designs.KINDS[number], np.random.default_rng([number, seed])
    features = dependent_designs.draw(kind, rng, effect=effect, file_for_each_trial=split_up)
    if kind.question == dependent_designs.COMPARE:
        table, warned = heard(lambda: ep.compare(features, regression=kind.rated))
        return {"found": table is not None and table["significant"].any(), "warned": warned}
    options = {"regression": kind.rated, "probabilities": False, "random_state": seed, "n_jobs": 1}
    model = "ridge" if kind.rated else "lsr"
    result, warned = heard(
        lambda: ep.evaluate(features, model=model, protocol=kind.question, **options)
    )
    if result is None:
        return {"found": False, "warned": True}
    summary, covers = result.summary, np.nan
    if summary["confidence_interval"]:
        low, high = summary["confidence_interval"]
        # A model that can know the session or the rater scores between guessing and knowing it.
        guessing = 0.0 if kind.rated else 0.5
        knowing = max(summary["chance"], summary.get("baseline_r", 0))
        covers = float(low <= knowing and guessing <= high)
    return {"found": summary["beats_chance"], "warned": warned, "covers": covers}


def dependent(n_studies: int = 100) -> None:
    """Trials that share more. Each cell has one file for a session, and then one for each trial."""
    header("Design", "Question", "Significant unwarned", "Warned", "Covers chance", "Effect found")
    for number, kind in enumerate(dependent_designs.KINDS):
        cells = []
        for split_up in (False, True):
            null, planted = (
                pd.DataFrame(
                    Parallel(n_jobs=-1)(
                        delayed(dependent_study)(number, seed, effect, split_up)
                        for seed in range(count)
                    ),
                    columns=["found", "warned", "covers"],
                )
                for effect, count in ((0.0, n_studies), (PLANTED, n_studies // 5))
            )
            unwarned = null["found"] & ~null["warned"]
            each = (unwarned, null["warned"], null["covers"].astype(float), planted["found"])
            cells.append([own.mean() for own in each])
        pairs = ("" if np.isnan(a) else f"{a:.1%}, {b:.1%}" for a, b in zip(*cells, strict=True))
        row(kind.name, f"`{kind.question}`", *pairs)


def sound_study(seed: int, adapt: bool) -> bool:
    """Whether a study from `ep.simulate`, of a random size, gets any warning on its way."""
    rng = np.random.default_rng(seed)
    sizes = {"n_subjects": rng.integers(3, 7), "n_sessions": rng.integers(1, 3)}
    sizes |= {"n_trials": 3 * rng.integers(2, 5), "trial_seconds": 4 * rng.integers(2, 4)}
    with tempfile.TemporaryDirectory() as folder:
        manifest = ep.simulate(folder, random_state=seed, **{k: int(v) for k, v in sizes.items()})
        return heard(ep.Study(manifest, model={"adapt": adapt}, jobs=1).evaluate)[1]


def sound(n_studies: int = 60) -> None:
    """From BDF files to a score, with the default settings."""
    header("Sound simulated studies", "With any warning")
    for adapt in (False, True):
        warned = Parallel(n_jobs=-1)(delayed(sound_study)(n, adapt) for n in range(n_studies))
        row("With `--adapt`" if adapt else "Default", f"{sum(warned)} of {n_studies}")


if __name__ == "__main__":
    for part in (independent, dependent, sound):
        if sys.argv[1:2] in ([], [part.__name__]):
            part(*map(int, sys.argv[2:]))
