"""The outcome of an evaluation."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from eegpipe.core.matrix.columns import columns_from_names
from eegpipe.evaluation.paper_tables import as_latex, as_one_table, subject_table, subject_tables
from eegpipe.evaluation.printing import as_html, as_text
from eegpipe.io.outputs.names import BY_SUBJECT, ON_REQUEST, TABLES
from eegpipe.methods.importance import GROUPINGS, share_table
from eegpipe.runtime.errors import InputError, unknown
from eegpipe.runtime.output import StrPath, to_json, write_csv, write_text


@dataclass(repr=False)
class Evaluation:
    """The scores, predictions and importance that `eegpipe.evaluate` returns.

    Print it for a summary. The parameters are also its attributes, and every table has a `method`
    column. A table that does not apply is empty. A *task* is a part of a protocol that is scored on
    its own, as "session 1 to 2". Most protocols have just one, named "".

    Parameters
    ----------
    summary : dict
        The first method's scores, means over test subjects, as `balanced_accuracy`, `accuracy`,
        `f1` and `roc_auc`, or in a regression `r`, `r2` and `mae` over the trials. Beside them are
        the 95% `confidence_interval`, `chance` and `beats_chance`; every method's scores under
        `methods`; and how they were obtained. `warnings` and `audit` hold what the audit found.
    scores : pandas.DataFrame
        A row for each test `subject` and `task`, with its `balanced_accuracy`, `accuracy`, `f1`
        and `trial_accuracy`, or its `r`, `r2` and `mae`.
    predictions : pandas.DataFrame
        A row for each tested window: its `fold`, `task`, fields and `prediction`, and for each
        class a ``score_<class>`` and, if they were calibrated, a ``probability_<class>``.
    trial_predictions : pandas.DataFrame
        A row for each tested trial: its `label`, number of `windows`, and the `prediction` that
        their mean ``score_<class>`` gives, as in `Predictor.predict`. `votes` counts the windows
        that agree with it. In a regression, the prediction is the mean of the windows'.
    importance : pandas.DataFrame
        The share, `importance`, of each `name` `by` band, channel and feature: overall where
        `label` is empty, and for each class. `leading` marks those clearly above an equal share,
        and `warning` a model at chance.
    selection : pandas.DataFrame
        The `balanced_accuracy`, `accuracy` and `redundancy` for each number of selected features,
        `n_features`. A regression has `r` in place of the accuracies.
    subject_predictions : pandas.DataFrame, default=pandas.DataFrame()
        Where each subject has one `label`, a row for each, with the `prediction` that the mean
        scores of its `windows` give, and the `votes` of those that agree.
    subsets : pandas.DataFrame, default=pandas.DataFrame()
        Where parts of the features were compared: each `subset`, its `n_columns`, its `score`
        with a 95% interval from `low` to `high`, and its `difference` from all the features, with
        `p` and the corrected `p_holm`.
    column_importance : pandas.DataFrame, default=pandas.DataFrame()
        Each column's `name`, `feature`, `band`, `channel` and share, `importance`, for each test
        `subject` and `task`.
    means : pandas.DataFrame, default=pandas.DataFrame()
        For each `measure`, the mean and `sd` over subjects, overall and for each `task`. The mean
        `nested` is that with settings chosen on training rows. The `optimistic` ones and any that
        a paper has `published` stand beside them.
    sweeps, sweep_means : pandas.DataFrame, default=pandas.DataFrame()
        The test scores of each swept `setting`, for each subject and task, and over all. A model's
        grid is in them where `optimistic` was asked for.
    controls : pandas.DataFrame, default=pandas.DataFrame()
        Where they were asked for, each `control` with its `balanced_accuracy`, or `r`, and a 95%
        interval from `low` to `high`. ``summary["controls"]`` says why any is left out.
    personalization : pandas.DataFrame, default=pandas.DataFrame()
        Where it was asked for, the score on later trials with its 95% interval, by the labelled
        `trials` of each class that a test subject gave.
    experiments : dict of str to Evaluation, default={}
        The results of a study file's further experiments.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> X = np.random.default_rng(0).normal(size=(80, 2))
    >>> X[1::2, 1] += 4  # the task raises gamma
    >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
    >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
    >>> fm = ep.FeatureMatrix(X, columns, rows)
    >>> result = ep.evaluate(fm, model="lsr")
    >>> result.summary["beats_chance"], result.scores["subject"].tolist()
    (True, ['1', '2', '3', '4'])
    """

    summary: dict[str, Any]
    scores: pd.DataFrame
    predictions: pd.DataFrame
    trial_predictions: pd.DataFrame
    importance: pd.DataFrame
    selection: pd.DataFrame
    subject_predictions: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    subsets: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    column_importance: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    means: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    sweeps: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    sweep_means: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    controls: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    personalization: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    experiments: dict[str, "Evaluation"] = field(default_factory=dict, kw_only=True)

    @property
    def is_regression(self) -> bool:
        """Whether ratings were predicted, and not classes."""
        return bool(self.summary.get("regression"))

    @property
    def subset_methods(self) -> list[str]:
        """The list of names under which methods were scored on subsets, as "svm [gamma]"."""
        names = (f"{row.method} [{row.subset}]" for row in self.subsets.itertuples())
        return [name for name in names if name in self.summary["methods"]]

    def confusion(self, method: str | None = None, *, subject: str | None = None) -> pd.DataFrame:
        """Count the tested windows by their true and their predicted class.

        Parameters
        ----------
        method : str, default=None
            The name of one of the evaluated methods. None is the first.
        subject : str, default=None
            Only this test subject. None is all together.

        Returns
        -------
        pandas.DataFrame of shape (n_classes, n_classes)
            A row for each true class, and a column for each predicted one. The right predictions
            lie on the diagonal.

        Raises
        ------
        EegpipeError
            For a regression, or an unknown method or subject.

        Examples
        --------
        >>> import numpy as np
        >>> import eegpipe as ep
        >>> X = np.random.default_rng(0).normal(size=(80, 2))
        >>> X[1::2, 1] += 4  # the task raises gamma
        >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
        >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
        >>> fm = ep.FeatureMatrix(X, columns, rows)
        >>> ep.evaluate(fm, model="lsr").confusion()
        prediction  rest  task
        label
        rest          40     0
        task           1    39
        """
        if self.is_regression:
            raise InputError("A regression has no classes to confuse.")
        own = rows_where(self.predictions, method=method_of(self, method), subject=subject)
        classes = self.summary["classes"]
        return pd.crosstab(own["label"], own["prediction"]).reindex(
            index=classes, columns=classes, fill_value=0
        )

    def leading(self, by: str = "band", *, method: str | None = None) -> pd.Series:
        """Return the bands, channels or features that clearly lead in importance.

        A leader has 1.5 times an equal share, half the largest share, and more than an equal
        share in three folds of four. For importance by permutation, the last rule is instead a
        loss of over two standard errors. Nothing leads in a model that has not beaten chance.

        Parameters
        ----------
        by : {"band", "channel", "feature"}, default="band"
            What gets a share.
        method : str, default=None
            The name of one of the evaluated methods. None is the first.

        Returns
        -------
        pandas.Series
            The leaders' shares, from 0 to 1, by name and largest first. It may be empty.

        Examples
        --------
        >>> import numpy as np
        >>> import eegpipe as ep
        >>> X = np.random.default_rng(0).normal(size=(80, 2))
        >>> X[1::2, 1] += 4  # the task raises gamma
        >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
        >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
        >>> fm = ep.FeatureMatrix(X, columns, rows)
        >>> ep.evaluate(fm, model="lsr").leading("band").index.tolist()
        ['gamma']
        """
        if by not in GROUPINGS:
            raise unknown("grouping", by, GROUPINGS)
        table = self.importance
        own = (table["method"] == method_of(self, method)) & (table["by"] == by)
        return table[own & table["label"].isna() & table["leading"]].set_index("name")["importance"]

    def shares(
        self,
        by: str = "column",
        *,
        method: str | None = None,
        subject: str | None = None,
        task: str | None = None,
        band: str | None = None,
    ) -> pd.Series:
        """Sum `column_importance`, as a mean over subjects and tasks or for one of them.

        Parameters
        ----------
        by : {"column", "band", "channel", "feature"}, default="column"
            What gets a share.
        method : str, default=None
            The name of one of the evaluated methods. None is the first.
        subject, task : str, default=None
            Only the models that were tested on this subject, or in this task. None is all.
        band : str, default=None
            Only the columns of this band. None is all.

        Returns
        -------
        pandas.Series
            Shares that sum to 1, by name, in the order of the columns.

        Raises
        ------
        EegpipeError
            If the method gives no weights to single columns, or a name is unknown.

        Examples
        --------
        >>> import numpy as np
        >>> import eegpipe as ep
        >>> X = np.random.default_rng(0).normal(size=(80, 2))
        >>> X[1::2, 1] += 4  # the task raises gamma
        >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
        >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
        >>> fm = ep.FeatureMatrix(X, columns, rows)
        >>> ep.evaluate(fm, model="lsr").shares("band", subject="1").round(1).to_dict()
        {'alpha': 0.1, 'gamma': 0.9}
        """
        method = method_of(self, method)
        if method not in set(self.column_importance["method"]):
            raise InputError(f"{method} gives no weights to single columns.")
        own = rows_where(
            self.column_importance, method=method, subject=subject, task=task, band=band
        )
        weights = own.groupby("name", sort=False)["importance"].mean()
        columns = columns_from_names(weights.index)
        for known in own.columns.intersection(["feature", "band"]):
            columns[known] = own.drop_duplicates("name")[known].to_numpy()
        table = share_table(columns, weights.to_numpy()[None], by)
        return table[0].rename("importance")

    def table(
        self, measure: str | None = None, *, task: str | None = None, optimistic: bool = False
    ) -> pd.DataFrame:
        """Arrange the scores as a paper does, by subject and method.

        Parameters
        ----------
        measure : {"balanced_accuracy", "accuracy", "f1_high", "mae"}, default=None
            The score. "f1_high" is the F1 of "high", where the classes are "high" and "low". "mae"
            is the mean absolute error of a regression. None is the evaluation's own measure.
        task : str, default=None
            One task of the protocol, as "session 1 to 2". None is the first.
        optimistic : bool, default=False
            Take the scores of the settings that are best on the test data. This needs an
            evaluation that was run with ``optimistic=True``.

        Returns
        -------
        pandas.DataFrame
            A column for each method, with accuracies from 0 to 1. Under the subjects are the rows
            "Mean" and "SD", and "Paper" where a recipe knows its paper's figures.

        Raises
        ------
        EegpipeError
            If the evaluation lacks that measure or task, or optimistic scores.

        Examples
        --------
        >>> import numpy as np
        >>> import eegpipe as ep
        >>> X = np.random.default_rng(0).normal(size=(80, 2))
        >>> X[1::2, 1] += 4  # the task raises gamma
        >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
        >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
        >>> fm = ep.FeatureMatrix(X, columns, rows)
        >>> ep.evaluate(fm, model="lsr").table().round(4)
                    lsr
        subject
        1        1.0000
        2        1.0000
        3        1.0000
        4        0.9500
        Mean     0.9875
        SD       0.0250
        """
        measure = measure or self.summary["measure"]
        if measure not in (known := self.scores.columns.intersection(self.means["measure"])):
            raise unknown("measure", measure, known)
        if optimistic and "optimistic_accuracy" not in self.summary:
            raise InputError("This evaluation has no optimistic scores. Give optimistic=True.")
        task = rows_where(self.scores, task=task)["task"].iloc[0]
        return subject_table(self.scores, self.means, measure, task, optimistic)

    def save(self, out: StrPath) -> None:
        """Write the summary and the tables to a folder.

        The files are "summary.json", a CSV file named after each table, and the scores by subject
        and method in "by_subject.csv" and, for LaTeX, "by_subject.tex". `experiments` are not
        written. For a page with pictures, see `eegpipe.viz.write_report`.

        Parameters
        ----------
        out : path-like
            The folder, which is made if need be. Files of the same names are replaced.

        Examples
        --------
        >>> from pathlib import Path
        >>> import numpy as np
        >>> import eegpipe as ep
        >>> X = np.random.default_rng(0).normal(size=(80, 2))
        >>> X[1::2, 1] += 4  # the task raises gamma
        >>> columns = {"feature": "de", "band": ["alpha", "gamma"], "channel": "T7"}
        >>> rows = {"subject": np.repeat([1, 2, 3, 4], 20), "label": ["rest", "task"] * 40}
        >>> fm = ep.FeatureMatrix(X, columns, rows)
        >>> ep.evaluate(fm, model="lsr").save("results")
        >>> Path("results/scores.csv").exists()
        True
        """
        for name in (*TABLES, *(own for own in ON_REQUEST if own in self.summary)):
            write_csv(Path(out) / f"{name}.csv", getattr(self, name))
        if len(self.means):
            tables = list(subject_tables(self.scores, self.means, self.summary["measure"]))
            marks = {"leaky": True} if self.summary["leaky"] else {}
            write_csv(Path(out) / BY_SUBJECT[0], as_one_table(tables).assign(**marks))
            write_text(Path(out) / BY_SUBJECT[1], as_latex(tables, self.summary))
        write_text(Path(out) / "summary.json", to_json(self.summary, indent=2) + "\n")

    def __repr__(self) -> str:
        return as_text(self.summary, self.means, self.subsets)

    def _repr_html_(self) -> str:
        return as_html(self.summary, self.subsets)


def method_of(result: Evaluation, method: str | None) -> str:
    """Return the method that is meant: by default the first."""
    if method is not None and method not in result.summary["methods"]:
        raise unknown("method", method, result.summary["methods"])
    return method or result.summary["method"]


def rows_where(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """Return the rows with these values. None is any, and one that no row has is an error."""
    for name, value in wanted.items():
        if value is not None:
            if not (found := table[name] == str(value)).any():
                raise unknown(name, value, table[name].dropna().unique())
            table = table[found]
    return table
