import pytest
import skops.io
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import eegpipe as ep
from eegpipe.models import GFIL, GRSLR, MultiView, Standardize, TangentSpace
from eegpipe.prediction.fast_load import NotPlainError, load_plain
from tests.helpers import CHANNELS, noise, planted


@pytest.mark.parametrize(
    "steps", [(TangentSpace, MultiView), (Standardize, GFIL), (Standardize, GRSLR)]
)
def test_it_loads_what_skops_does(steps):
    fm = ep.extract(noise(12, 8, 256), "default", sfreq=128, ch_names=CHANNELS)
    dump = skops.io.dumps(make_pipeline(*(step() for step in steps)).fit(fm, list("ab") * 6))
    ours = load_plain(dump)
    theirs = skops.io.loads(dump, trusted=skops.io.get_untrusted_types(data=dump))
    assert (ours.decision_function(fm) == theirs.decision_function(fm)).all()
    for (_, own), (_, other) in zip(ours.steps, theirs.steps, strict=True):
        assert {k: repr(v) for k, v in vars(own).items()} == {
            k: repr(v) for k, v in vars(other).items()
        }


def test_a_foreign_estimator_is_left_to_skops():
    with pytest.raises(NotPlainError):
        load_plain(skops.io.dumps(make_pipeline(KNeighborsClassifier()).fit(*planted(30))))
