"""What a name that the user trusts covers, and what it does not."""

import pyriemann
import pytest
from pyriemann.estimation import Covariances

from eegpipe.prediction.trust import Trust

HELD = "pyriemann.estimation.Covariances"


@pytest.mark.parametrize("named", [Covariances, pyriemann, "pyriemann", HELD])
def test_a_class_is_covered_by_itself_and_by_its_package(named):
    assert Trust.of([named]).covers(HELD)


@pytest.mark.parametrize(
    ("named", "held"),
    [
        ([], HELD),
        ([Covariances], "pyriemann.tangentspace.TangentSpace"),
        (["py"], HELD),
        (["shutil"], "shutil.os"),
        (["pyriemann"], "pyriemann.estimation.BaseEstimator.fit"),
        ([], "sklearn.model_selection._split.signature"),
        ([], "sklearn.datasets._openml.fetch_openml"),
        ([], "eegpipe.study.study.Study"),
    ],
)
def test_nothing_else_is(named, held):
    assert not Trust.of(named).covers(held)
