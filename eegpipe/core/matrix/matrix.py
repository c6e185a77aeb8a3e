"""The feature matrix: numbers that know what each row and each column is."""

import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import EllipsisType
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from eegpipe.core.design.rows import (
    FIELDS,
    IDS,
    check_ids_in,
    complete_rows,
    group_index,
    group_members,
)
from eegpipe.core.matrix import concat, export, parquet
from eegpipe.core.matrix.columns import complete_columns
from eegpipe.core.private_apis import narwhals_frame
from eegpipe.core.settings.migration import provenance_in_info
from eegpipe.core.settings.provenance import Provenance
from eegpipe.runtime.errors import InputError, SettingError, listing, unknown
from eegpipe.runtime.output import StrPath
from eegpipe.runtime.shared_rows import take_rows
from eegpipe.runtime.text import counted

Table: TypeAlias = pd.DataFrame | Mapping[str, Any]
Key = ArrayLike | slice | EllipsisType

_ROWS_SHOWN, _COLUMNS_SHOWN = 6, 8


class FeatureMatrix:
    """Table of feature values, with a description of every row and column.

    A row is usually a *window*, a few seconds of EEG. A column is one feature, such as the power
    in one frequency band at one channel. `extract` makes such a matrix, and you can build one from
    numbers of your own. scikit-learn takes it wherever it takes a data frame.

    ``fm[rows]`` and ``fm[rows, columns]`` give a smaller matrix, by position, slice or mask.
    Columns can also be given by name.

    Parameters
    ----------
    values : array-like of shape (n_rows, n_columns)
        The numbers.
    columns : pandas.DataFrame or dict, default=None
        Any of the fields of the attribute `columns`, each with a value for every column or one
        for all. Names are made from the other fields. None names the columns "x0", "x1", ...
    rows : pandas.DataFrame or dict, default=None
        Any fields of the rows, each with a value for every row or one for all. Rows that name
        neither a trial nor a recording each count as a trial of their own.
    info : dict, default=None
        Notes to keep with the values.
    provenance : Provenance, default=None
        How the values were made, as taken from another matrix. None is what `info` says of that.

    Attributes
    ----------
    values : ndarray of shape (n_rows, n_columns)
        The numbers, as float64.
    columns : pandas.DataFrame
        A row for each column: `name` (as "de:gamma@T7"), `feature`, `measure` (as Hjorth's
        "mobility"), `band`, its edges `low` and `high` in Hz, `channel`, `first`, `second` and
        `unit`. For a pair, `channel` is "F3-F4", and `first` and `second` are its electrodes.
    rows : pandas.DataFrame
        A row for each window: `recording`, `subject`, `session` and `trial`, which are text;
        `start` and `stop` in seconds; `label`; and any further fields of the manifest.
    info : dict
        What each recording's cleaning found, and how many windows were dropped for each cause.
    provenance : Provenance
        How the values were made: the reading, cleaning, trials, windows and feature options.

    Raises
    ------
    EegpipeError
        If `values` is not two-dimensional, a description has another length, or names repeat.

    Examples
    --------
    >>> import eegpipe as ep
    >>> columns = {"feature": "de", "band": ["alpha", "beta"], "channel": "O1"}
    >>> fm = ep.FeatureMatrix([[1, 2], [3, 4]], columns, {"label": ["open", "closed"]})
    >>> fm.columns["name"].tolist()
    ['de:alpha@O1', 'de:beta@O1']
    >>> fm[:, "de:beta@O1"].values.tolist()
    [[2.0], [4.0]]
    """

    def __init__(
        self,
        values: ArrayLike,
        columns: Table | None = None,
        rows: Table | None = None,
        *,
        info: Mapping[str, object] | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        self.values: np.ndarray = np.asarray(values, dtype=np.float64)
        if self.values.ndim != 2:
            raise InputError(f"values must be (rows, columns), not of shape {self.values.shape}.")
        n_rows, n_columns = self.values.shape
        if columns is None:
            columns = {"name": [f"x{i}" for i in range(n_columns)]}
        self.columns = complete_columns(_as_table(columns, n_columns, "columns"))
        self.rows = complete_rows(_as_table({} if rows is None else rows, n_rows, "rows"))
        self.info: dict[str, Any] = dict(info or {})
        self.provenance = provenance or self._provenance_in_info()

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and of columns, as a tuple."""
        return self.values.shape

    @property
    def labels(self) -> np.ndarray:
        """The label of each row, as an array of shape (n_rows,): scikit-learn's `y`."""
        return self.rows["label"].to_numpy()

    @property
    def bands(self) -> list[str]:
        """The names of the frequency bands, as a list in order of first appearance."""
        return list(self.columns["band"].dropna().unique())

    @property
    def channels(self) -> list[str]:
        """The channels and pairs of channels, as a list in order of first appearance."""
        return list(self.columns["channel"].dropna().unique())

    @property
    def band_index(self) -> np.ndarray:
        """An array of each column's position in `bands`, with -1 for none."""
        return pd.factorize(self.columns["band"])[0]

    @property
    def channel_index(self) -> np.ndarray:
        """An array of each column's position in `channels`, with -1 for none."""
        return pd.factorize(self.columns["channel"])[0]

    @property
    def trial_index(self) -> np.ndarray:
        """A number for each row's trial, as an array of shape (n_rows,).

        Give it to scikit-learn as `groups`, so that no trial is split between training and test.
        Trials of different recordings get different numbers.
        """
        return group_index(self.rows)

    def select(self, **wanted: object) -> Self:
        """Keep the columns and rows whose fields have the given value, or one of several.

        Parameters
        ----------
        **wanted : object or list
            A field of `columns` or of `rows`, with the value or values to keep, as
            ``feature="de", channel=["T7", "T8"], subject="01"``. All must hold at once. A pair
            of channels is kept when both of its electrodes are.

        Returns
        -------
        FeatureMatrix
            The matching rows and columns, in their original order.

        Raises
        ------
        EegpipeError
            If a field is unknown, a value occurs nowhere, or nothing matches all at once.

        Examples
        --------
        >>> import eegpipe as ep
        >>> columns = {"feature": "de", "band": "alpha", "channel": ["O1", "O2", "Cz"]}
        >>> fm = ep.FeatureMatrix([[1, 2, 3], [4, 5, 6]], columns, {"subject": ["01", "02"]})
        >>> fm.select(channel=["O1", "O2"], subject="02").values.tolist()
        [[4.0, 5.0]]
        """
        keep_rows, keep_columns = np.ones(len(self), bool), np.ones(self.shape[1], bool)
        for field, value in wanted.items():
            values = [value]
            if isinstance(value, Iterable) and not isinstance(value, str):
                values = list(value)
            if field in self.columns:
                keep_columns &= _matches(self.columns, field, values)
            elif field in self.rows:
                keep_rows &= _matches(self.rows, field, values)
            else:
                raise unknown("field", field, [*self.columns, *self.rows])
        if not (keep_rows.any() and keep_columns.any()):
            raise InputError(f"Nothing matches all of {wanted} at once.")
        return self[keep_rows, keep_columns]

    def query(self, condition: str) -> Self:
        """Keep the rows that meet a condition on their fields.

        Parameters
        ----------
        condition : str
            Written as for `pandas.DataFrame.query`, as ``"valence > 6 and session != '1'"``.
            Recordings, subjects, sessions and trials are text, so their values need quotes.

        Returns
        -------
        FeatureMatrix
            The matching rows, with all columns.

        Raises
        ------
        EegpipeError
            If a field is unknown, an id is unknown or treated as a number, or no row matches.

        Examples
        --------
        >>> import eegpipe as ep
        >>> fm = ep.FeatureMatrix([[1], [2], [3]], rows={"valence": [2.5, 7.0, 8.5]})
        >>> fm.query("valence > 6").values.tolist()
        [[2.0], [3.0]]
        """
        check_ids_in(condition, self.rows)
        try:
            kept = self.rows.query(condition, level=1).index
        except NameError as error:
            raise SettingError(
                f"query: {error}. The rows have {listing(self.rows, limit=20)}. For bands, "
                "channels and features, use select."
            ) from None
        if kept.empty:
            raise InputError(f"No row has {condition}.")
        return self[self.rows.index.get_indexer(kept)]

    def mean_by(self, *fields: str | Sequence[str]) -> Self:
        """Return a row for each group of rows, with the mean of its values.

        Parameters
        ----------
        *fields : str or list of str
            The fields of the rows that make a group, as ``"subject", "label"``.

        Returns
        -------
        FeatureMatrix
            With the same columns. Its rows have `n_windows`, the means of ratings and other
            numbers, and those other fields that do not vary within the group. `start` and `stop`
            are NaN.

        Raises
        ------
        EegpipeError
            If no field is given, or one is unknown.

        Examples
        --------
        >>> import eegpipe as ep
        >>> fm = ep.FeatureMatrix([[1], [3], [8]], rows={"label": ["rest", "rest", "task"]})
        >>> means = fm.mean_by("label")
        >>> means.values.tolist(), means.rows["n_windows"].tolist()
        ([[2.0], [8.0]], [2, 1])
        """
        names = tuple(name for field in fields for name in np.atleast_1d(field).tolist())
        for name in names or ("",):
            if name not in self.rows:
                raise unknown("field of the rows", name, self.rows)
        groups, grouped = (
            group_members(self.rows, names),
            self.rows.groupby(group_index(self.rows, names)),
        )
        rows = grouped.first().where(grouped.nunique(dropna=False) == 1)
        amounts = self.rows.select_dtypes("number").columns.difference([*FIELDS, *names])
        rows[amounts] = grouped[amounts].mean()
        sizes = grouped["n_windows"].sum() if "n_windows" in self.rows else grouped.size()
        rows = rows.assign(start=np.nan, stop=np.nan, n_windows=sizes)
        rows["trial"] = rows["trial"].fillna(pd.Series([f"mean {i + 1}" for i in rows.index]))
        values = np.array([self.values[members].mean(axis=0) for members in groups])
        means = self._derive(values, self.columns, complete_rows(rows))
        means.provenance = self.provenance.with_features(altered=True)
        return means

    def aggregate(self, how: str = "mean") -> Self:
        """Return one row for each trial: the mean or median of its windows.

        Parameters
        ----------
        how : {"mean", "median"}, default="mean"
            How the windows of a trial are combined, column by column.

        Returns
        -------
        FeatureMatrix
            With the same columns. A row runs from its trial's first `start` to its last `stop`,
            and `n_windows` counts the windows behind it.

        Raises
        ------
        EegpipeError
            If a trial holds windows with different labels.

        Examples
        --------
        >>> import eegpipe as ep
        >>> fm = ep.FeatureMatrix([[1], [2], [9], [5]], rows={"trial": [1, 1, 1, 2]})
        >>> fm.aggregate("median").values.tolist()
        [[2.0], [5.0]]
        """
        if how not in ("mean", "median"):
            raise unknown("aggregate", how, ("mean", "median"))
        trials = group_members(self.rows)
        values = np.array([getattr(np, how)(self.values[rows], axis=0) for rows in trials])
        rows = self.rows.iloc[[members[0] for members in trials]].reset_index(drop=True)
        grouped = self.rows.groupby(self.trial_index)
        if (grouped["label"].nunique() > 1).any():
            raise InputError("A trial holds windows with different labels, so it has no one label.")
        rows["start"], rows["stop"] = grouped["start"].min(), grouped["stop"].max()
        rows["n_windows"] = grouped.size()
        aggregated = self._derive(values, self.columns, rows)
        aggregated.info["aggregate"] = how
        if not (self.provenance.features and self.provenance.features.aggregate):
            aggregated.provenance = self.provenance.with_features(aggregate=True, average=how)
        return aggregated

    def with_values(self, values: np.ndarray) -> Self:
        """Return a matrix with the same rows and columns, but other numbers.

        Use this to transform features yourself. If the numbers differ, the provenance notes it.

        Parameters
        ----------
        values : ndarray of shape (n_rows, n_columns)
            The new numbers.

        Returns
        -------
        FeatureMatrix
            A new matrix. This one is unchanged.

        Raises
        ------
        EegpipeError
            If `values` has another shape.

        Examples
        --------
        >>> import numpy as np
        >>> import eegpipe as ep
        >>> fm = ep.FeatureMatrix([[1, 10], [100, 1000]])
        >>> fm.with_values(np.log10(fm.values)).values.round(2).tolist()
        [[0.0, 1.0], [2.0, 3.0]]
        """
        if values.shape != self.shape:
            raise InputError(f"Expected values of shape {self.shape}, not {values.shape}.")
        new = self._derive(np.asarray(values, dtype=np.float64), self.columns, self.rows)
        if values is not self.values and not np.array_equal(values, self.values):
            new.provenance = self.provenance.with_features(altered=True)
        return new

    @classmethod
    def concat(cls, parts: Sequence["FeatureMatrix"], *, axis: str = "rows") -> Self:
        """Join matrices: more rows of the same columns, or more columns for the same rows.

        Parameters
        ----------
        parts : list of FeatureMatrix
            The matrices, in order.
        axis : {"rows", "columns"}, default="rows"
            "rows" stacks them, with their columns aligned by name. "columns" puts them side by
            side.

        Returns
        -------
        FeatureMatrix
            The joined matrix.

        Raises
        ------
        EegpipeError
            If the parts do not fit: a column is missing; a band edge, unit, sampling rate or row
            differs; or they were cleaned, cut or computed otherwise.

        Examples
        --------
        >>> import eegpipe as ep
        >>> first = ep.FeatureMatrix([[1, 2]], {"name": ["a", "b"]}, {"subject": "01"})
        >>> second = ep.FeatureMatrix([[4, 3]], {"name": ["b", "a"]}, {"subject": "02"})
        >>> ep.FeatureMatrix.concat([first, second]).values.tolist()
        [[1.0, 2.0], [3.0, 4.0]]
        """
        if axis not in ("rows", "columns"):
            raise unknown("axis", axis, ("rows", "columns"))
        if not parts:
            raise InputError("There are no feature matrices to join.")
        join = concat.join_rows if axis == "rows" else concat.join_columns
        values, columns, rows, info, provenance = join(parts)
        return cls(values, columns, rows, info=info, provenance=provenance)

    def to_numpy(self) -> np.ndarray:
        """Return the values as a plain array.

        Returns
        -------
        ndarray of shape (n_rows, n_columns)
            `values` itself, not a copy.

        Examples
        --------
        >>> import eegpipe as ep
        >>> ep.FeatureMatrix([[1, 2]]).to_numpy()
        array([[1., 2.]])
        """
        return self.values

    def to_pandas(self, *, rows: bool = False) -> pd.DataFrame:
        """Return the values as a data frame, under the names of their columns.

        Parameters
        ----------
        rows : bool, default=False
            Whether the fields of the rows, such as `subject` and `label`, come before the values.

        Returns
        -------
        pandas.DataFrame
            A row for each row of the matrix.

        Examples
        --------
        >>> import eegpipe as ep
        >>> fm = ep.FeatureMatrix([[1, 2]], {"name": ["a", "b"]})
        >>> fm.to_pandas()
             a    b
        0  1.0  2.0
        >>> fm.to_pandas(rows=True).columns.tolist()
        ['recording', 'subject', 'session', 'trial', 'start', 'stop', 'label', 'a', 'b']
        """
        frame = pd.DataFrame(self.values, columns=self.columns["name"].tolist())
        return pd.concat([self.rows, frame], axis=1) if rows else frame

    def to_long(self) -> pd.DataFrame:
        """Return a long table, with one value in each row, as seaborn and R want it.

        Returns
        -------
        pandas.DataFrame
            A row for each `value`, with the fields of its row, and its column's `name`, `feature`,
            `measure`, `band`, `channel` and `unit`. A field of the rows that has one of these
            names gets the ending "_given".

        Examples
        --------
        >>> import eegpipe as ep
        >>> columns = {"feature": "de", "band": ["alpha", "beta"], "channel": "O1"}
        >>> fm = ep.FeatureMatrix([[1, 2]], columns, {"label": "rest"})
        >>> fm.to_long()[["label", "band", "value"]]
          label   band  value
        0  rest  alpha    1.0
        1  rest   beta    2.0
        """
        return export.long_table(self)

    def to_array(self) -> np.ndarray:
        """Return one feature as a grid of bands and channels, as deep models want it.

        Returns
        -------
        ndarray of shape (n_rows, n_bands, n_channels)
            In the order of `bands` and `channels`.

        Raises
        ------
        EegpipeError
            Unless there is exactly one column for each band and channel. Use `select` first.

        Examples
        --------
        >>> import eegpipe as ep
        >>> columns = {"band": ["alpha", "beta"] * 2, "channel": ["O1", "O1", "O2", "O2"]}
        >>> ep.FeatureMatrix([[1, 2, 3, 4]], columns).to_array().tolist()
        [[[1.0, 3.0], [2.0, 4.0]]]
        """
        return export.band_channel_array(self)

    def save(self, path: StrPath) -> None:
        """Write the matrix to a file.

        Parameters
        ----------
        path : path-like
            The file, which is replaced if it exists. Its ending sets the format. ".parquet" keeps
            everything, with a format version, and both `load` and pandas read it. ".csv", ".mat"
            and ".npz" are for export only.

        Raises
        ------
        EegpipeError
            If the name has another ending.

        Examples
        --------
        >>> import pandas as pd
        >>> import eegpipe as ep
        >>> ep.FeatureMatrix([[1, 2]], {"name": ["a", "b"]}).save("features.parquet")
        >>> pd.read_parquet("features.parquet")["b"].tolist()
        [2.0]
        """
        if Path(path).suffix.lower() in export.ARRAY_FORMATS:
            export.write_arrays(self, Path(path))
            return
        parquet.write(path, self.to_pandas(rows=True), self.columns, self.info, self.provenance)

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read a Parquet file that `save` wrote.

        Parameters
        ----------
        path : path-like
            The ".parquet" file.

        Returns
        -------
        FeatureMatrix
            The matrix, with its rows, columns, `info` and provenance.

        Raises
        ------
        EegpipeError
            If the file is missing or damaged, or was written or rewritten by another program.

        Examples
        --------
        >>> import eegpipe as ep
        >>> ep.FeatureMatrix([[1, 2]], rows={"label": "rest"}).save("features.parquet")
        >>> ep.FeatureMatrix.load("features.parquet").labels.tolist()
        ['rest']
        """
        values, columns, rows, info, provenance = parquet.read(path)
        return cls(values, columns, rows, info=info, provenance=provenance)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, key: Key | tuple[Key, Key]) -> Self:
        """`fm[rows]` or `fm[rows, columns]`, by position, slice or mask; columns also by name."""
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        names = np.atleast_1d(columns)
        if names.size and isinstance(names[0], str):
            columns = pd.Index(self.columns["name"]).get_indexer(names)
            if (columns < 0).any():
                raise unknown("column", str(names[columns < 0][0]), self.columns["name"])
        rows, columns = _positions(rows), _positions(columns)
        return self._derive(
            take_rows(self.values, rows)[:, columns],
            _rows_at(self.columns, columns),
            _rows_at(self.rows, rows),
        )

    def __repr__(self) -> str:
        counts = [(self.rows[field][self.rows[field] != ""].nunique(), field) for field in IDS[:3]]
        counts.append((len(np.unique(self.trial_index)), "trial"))
        lines = {
            "features": listing(self.columns["feature"].unique()),
            "bands": listing(self.bands, limit=10),
            "channels": listing(self.channels),
            "rows": ", ".join(counted(n, what) for n, what in counts if n),
            "labels": listing(f"{k} ({n})" for k, n in self.rows["label"].value_counts().items()),
            "dropped": listing(f"{n} {why}" for why, n in self.info.get("dropped", {}).items()),
        }
        body = "".join(f"\n  {title:<9} {text}" for title, text in lines.items() if text)
        return f"FeatureMatrix: {len(self)} rows x {self.shape[1]} columns{body}"

    def _repr_html_(self) -> str:
        corner = self[:_ROWS_SHOWN, :_COLUMNS_SHOWN]
        fields = [name for name in FIELDS if corner.rows[name].replace("", None).notna().any()]
        table = pd.concat([corner.rows[fields], corner.to_pandas()], axis=1)
        shown = f"The first {len(corner)} rows and {corner.shape[1]} columns:"
        body = table.to_html(float_format="{:.4g}".format, na_rep="")
        return f"<pre>{html.escape(repr(self))}</pre><p>{shown}</p>{body}"

    # The rest is what scikit-learn looks for in a data frame. Through `__narwhals_dataframe__`
    # it learns the column names; through `iloc` and `take` it cuts folds that are still typed.

    def __iter__(self) -> Iterator[Self]:
        """Yield each row as a matrix. Without this, `set_output` cannot make a data frame of it."""
        return (self[row] for row in range(len(self)))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __narwhals_dataframe__(self) -> object:
        frame = pd.DataFrame(self.values, columns=self.columns["name"].tolist(), copy=False)
        return narwhals_frame(frame)

    @property
    def iloc(self) -> Self:
        """The matrix itself, so that ``fm.iloc[rows, columns]`` indexes by position as in pandas.

        scikit-learn looks for it. `loc` is the same property, and so also takes rows by position.
        """
        return self

    loc = iloc

    def take(self, indices: ArrayLike, axis: int = 0) -> Self:
        """Return the rows or the columns at the given positions.

        Parameters
        ----------
        indices : array-like of int
            The positions, counted from 0.
        axis : {0, 1}, default=0
            Whether they are those of rows (0) or of columns (1).

        Returns
        -------
        FeatureMatrix
            Those rows or columns, in the order given.

        Examples
        --------
        >>> import eegpipe as ep
        >>> ep.FeatureMatrix([[1, 2, 3]]).take([2, 0], axis=1).values.tolist()
        [[3.0, 1.0]]
        """
        return self[:, indices] if axis else self[indices, :]

    def _derive(self, values: np.ndarray, columns: pd.DataFrame, rows: pd.DataFrame) -> Self:
        """A matrix from tables that are known to be complete."""
        new = object.__new__(type(self))
        new.values, new.info, new.provenance = values, dict(self.info), self.provenance
        new.columns, new.rows = columns.copy(), rows.copy()
        return new

    def _provenance_in_info(self) -> Provenance:
        """For a file of version 1, and for a matrix that is built around another's `info`."""
        if not self.info:
            return Provenance()
        seconds = (self.rows["stop"] - self.rows["start"]).dropna()
        per_window = len(seconds) and not self.info.get("aggregate")
        lengths = (seconds.min(), seconds.max()) if per_window else None
        try:
            return provenance_in_info(self.info, lengths)
        except (ValueError, LookupError, TypeError, AttributeError):
            return Provenance()  # `info` may hold anything, also under the keys that eegpipe uses


def _as_table(content: Table, length: int, what: str) -> pd.DataFrame:
    if isinstance(content, Mapping) and all(np.ndim(value) == 0 for value in content.values()):
        return pd.DataFrame(content, index=range(length))
    table = pd.DataFrame(content)
    if len(table) != length:
        raise InputError(f"The values have {length} {what}, but {len(table)} are described.")
    return table


def _rows_at(table: pd.DataFrame, positions: slice | np.ndarray) -> pd.DataFrame:
    if isinstance(positions, slice) and positions == slice(None):
        return table if isinstance(table.index, pd.RangeIndex) else table.reset_index(drop=True)
    return table.iloc[positions].reset_index(drop=True)


def _positions(key: Key) -> slice | np.ndarray:
    if key is Ellipsis:
        return slice(None)
    if isinstance(key, slice):
        return key
    positions = np.atleast_1d(key)
    return positions if positions.size else positions.astype(int)


def _matches(table: pd.DataFrame, field: str, values: list[object]) -> np.ndarray:
    if field in IDS:
        values = [str(value) for value in values]
    present = table[field].dropna().unique().tolist()
    keep = table[field].isin(values)
    if field == "channel":
        present += [*table["first"].dropna().unique(), *table["second"].dropna().unique()]
        keep |= table["first"].isin(values) & table["second"].isin(values)
    for value in values:
        if value not in present:
            raise unknown(field, value, dict.fromkeys(present))
    return keep.to_numpy()
