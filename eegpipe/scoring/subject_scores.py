"""A verdict for each subject, in a study where each subject has one label."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from eegpipe.core.design.rows import first_rows, group_index
from eegpipe.scoring.metrics import hits_of
from eegpipe.scoring.pooling import pool_scores, with_votes

_KEYS = ("method", "subject", "label")
COLUMNS = [*_KEYS, "prediction", "votes", "windows"]
_NEGATIVE = re.compile(
    r".*(control|healthy|typical).*|(hc|ctl|ctrl|cn|con|td|c|h|n|no|none|normal|neg|negative|low"
    r"|absent|false)s?|(non|no[\W_]|not[\W_]).+"
)


def subject_verdicts(predictions: pd.DataFrame, classes: Sequence[Hashable]) -> pd.DataFrame:
    """Return each subject's class by the mean scores of its windows, with those scores."""
    subject = group_index(predictions, _KEYS)
    verdicts = pool_scores(predictions, subject, np.array(classes, dtype=object))
    known = predictions[list(_KEYS)].iloc[first_rows(subject)].reset_index(drop=True)
    return pd.concat([known, with_votes(verdicts, predictions, subject)], axis=1)


def positive_class(classes: Sequence[Hashable]) -> Hashable:
    """Of two classes in sorted order: the one not named like a control group, else the second."""
    first_is_negative, second_is_negative = (_NEGATIVE.fullmatch(str(k).lower()) for k in classes)
    return classes[0] if second_is_negative and not first_is_negative else classes[1]


def verdict_summary(verdicts: pd.DataFrame) -> dict[str, object]:
    """Return the scores of one method's verdicts. With more classes, AUC is one against all."""
    hits = hits_of(verdicts)
    recalls = hits.groupby(verdicts["label"]).mean()
    classes = recalls.index.tolist()
    summary: dict[str, object] = {
        "n_subjects": len(verdicts),
        "n_right": int(hits.sum()),
        "balanced_accuracy": float(recalls.mean()),
        "recall": {str(label): recall for label, recall in recalls.items()},
    }
    if len(classes) == 2:
        positive = positive_class(classes)
        summary |= {
            "positive_class": positive,
            "sensitivity": float(recalls.loc[positive]),
            "specificity": float(recalls.drop(positive).iloc[0]),
        }
        classes = [positive]
    return summary | {"roc_auc": float(np.mean([_auc(verdicts, label) for label in classes]))}


def _auc(verdicts: pd.DataFrame, label: Hashable) -> float:
    """A model that never met the class gives it no score, which is the lowest."""
    scores = verdicts.get(f"score_{label}", pd.Series(0.0, verdicts.index))
    return float(roc_auc_score(verdicts["label"] == label, scores.rank(na_option="top")))
