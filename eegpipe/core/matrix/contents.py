"""What a feature matrix is made of, so that the code which joins and writes one needs no class."""

from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from eegpipe.core.settings.provenance import Provenance


class Contents(NamedTuple):
    """The arguments of a new FeatureMatrix. A file of version 1 has its provenance in `info`."""

    values: np.ndarray
    columns: pd.DataFrame
    rows: pd.DataFrame
    info: dict[str, Any]
    provenance: Provenance | None


class Matrix(Protocol):
    """The arrays and tables of a FeatureMatrix."""

    values: np.ndarray
    columns: pd.DataFrame
    rows: pd.DataFrame
    info: dict[str, Any]
    provenance: Provenance
