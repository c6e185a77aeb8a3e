"""What personalising gains, and what causal cleaning costs, on the open studies.

Run: python benchmarks/new_person.py DATA [personalize] [causal]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from accuracy import ONE_LABEL_EACH, STUDIES
from measure import header, row

import eegpipe as ep

# Where a subject has one recording of each class, its start is labelled and its second half tested.
LABELLED_SHARE, TESTED_FROM = 0.4, 0.5


def with_two_parts(features):
    """Each recording as an earlier and a later session."""
    by_recording = features.rows.groupby("recording")
    place = by_recording.cumcount() / by_recording["start"].transform("size")
    features.rows["session"] = np.where(place < LABELLED_SHARE, "1", "2")
    return features[((place < LABELLED_SHARE) | (place >= TESTED_FROM)).to_numpy()]


def personalize(data):
    header("Study", "Labelled", "Seconds", "Subjects", "General", "Personalised", "Gain")
    for name in (name for name in STUDIES if name not in ONE_LABEL_EACH):
        features = ep.Study(data / name / "study.csv", features={"names": "default"}).extract()
        n_sessions = features.rows["session"].nunique()
        features = features if n_sessions > 1 else with_two_parts(features)
        for n in range(1, max(n_sessions, 2)):
            curve = ep.evaluate(features, personalize=n).personalization
            (before, after), last = curve["balanced_accuracy"], curve.iloc[-1]
            labelled = f"{n} of {n_sessions} sessions" if n_sessions > 1 else "the first 40%"
            amounts = f"{last['seconds']:.0f}", f"{last['subjects']:.0f}"
            row(
                f"`{name}`",
                labelled,
                *amounts,
                f"{before:.3f}",
                f"{after:.3f}",
                f"{after - before:+.3f}",
            )


def causal(data):
    header("Balanced accuracy", *STUDIES, "Mean")
    for title, is_causal in (("Usual", False), ("`--causal`", True)):
        studies = (
            ep.Study(data / name / "study.csv", preprocess={"causal": is_causal})
            for name in STUDIES
        )
        results = [study.evaluate().summary for study in studies]
        assert not any(own["failures"] for own in results)
        scores = [own["balanced_accuracy"] for own in results]
        row(title, *(f"{score:.3f}" for score in (*scores, np.mean(scores))))
        row("Its windows", *(str(own["n_windows"]) for own in results), "")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[2:] or ["personalize", "causal"]:
        {"personalize": personalize, "causal": causal}[part](Path(sys.argv[1]))
