"""A user's skorch network is scored, tuned and saved, and its file holds no pickle."""

import io
import zipfile

import pytest

import eegpipe as ep
from eegpipe.models import OnSignals
from eegpipe.networks.libraries import braindecode_models
from tests.evaluation.designs import everyone, lifted, matrix, score
from tests.signals import signal_matrix, windows

pytestmark = pytest.mark.partners

FEATURES = matrix(everyone(subjects="1234"), windows=6, shift=lifted("a", 2))
QUICK = {"max_epochs": 8, "lr": 0.3, "verbose": 0}


def classifier(form="class"):
    import skorch
    from torch import nn

    from tests.networks.modules import Hidden

    layers = nn.Sequential(nn.Linear(6, 4), nn.ReLU(), nn.Dropout(0.1), nn.Linear(4, 2))
    module = {"class": Hidden, "instance": Hidden(), "layers": layers}[form]
    stopping = [skorch.callbacks.EarlyStopping()]
    return skorch.NeuralNetClassifier(
        module, criterion=nn.CrossEntropyLoss, callbacks=stopping, **QUICK
    )


def survives(features, model, trusted, path, **settings):
    trained = ep.Study(features, model={"name": model}, **settings).train(path)
    with pytest.raises(ep.EegpipeError, match=r"--trust (?![a-z,]*,torch)"):
        ep.Predictor.load(path)
    ep.Predictor.load(path, trusted=trusted).save(path)
    with zipfile.ZipFile(zipfile.ZipFile(path).open("steps.skops")) as steps:
        assert {name.rpartition(".")[2] for name in steps.namelist()} == {"json", "npy"}
    loaded = ep.Predictor.load(path, trusted=trusted)
    return loaded.predict(features).equals(trained.predict(features))


def test_it_is_tuned_over_its_modules_parameters_and_follows_the_seed():
    params = {"NeuralNetClassifier": {"module__n_hidden": [4, 16], "lr": [1e-6, 0.3]}}
    first, again, other = (
        score(FEATURES, classifier(), params=params, probabilities=False, random_state=seed)
        for seed in (0, 0, 1)
    )
    assert first.summary["balanced_accuracy"] > 0.9
    assert all("0.3" in own for own in first.summary["methods"]["NeuralNetClassifier"]["chosen"])
    assert first.predictions.equals(again.predictions)
    assert not first.predictions.equals(other.predictions)


@pytest.mark.parametrize("form", ["class", "instance", "layers"])
def test_a_classifier_is_saved(form, tmp_path):
    trusted = ["skorch.NeuralNetClassifier", "tests.networks.modules.Hidden"]
    assert survives(FEATURES, classifier(form), trusted, tmp_path / "m.eegpipe")


def test_a_regressor_is_saved(tmp_path):
    import skorch

    from tests.networks.modules import Hidden

    rated = FEATURES.with_values(FEATURES.values)
    rated.rows["label"] = (rated.labels == "a") + rated.trial_index / 100
    net = skorch.NeuralNetRegressor(Hidden, module__n_outputs=1, **QUICK | {"lr": 0.05})
    assert survives(
        rated, net, [skorch, Hidden], tmp_path / "m.eegpipe", labels={"regression": True}
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("built", [False, True])
def test_any_network_of_braindecode_is_saved(built, tmp_path):
    module = braindecode_models().EEGNet
    module = module(n_chans=8, n_outputs=2, n_times=128, F1=4) if built else module
    from braindecode import EEGClassifier

    model = OnSignals(EEGClassifier(module, train_split=None, max_epochs=1, verbose=0))
    assert survives(signal_matrix(*windows()), model, ["braindecode"], tmp_path / "m.eegpipe")


def test_a_network_that_is_there_as_a_pickle_is_refused_however_trusted(tmp_path):
    import skops.io

    ep.Study(FEATURES, model={"name": "lsr"}).train(path := tmp_path / "m.eegpipe")
    header = zipfile.ZipFile(io.BytesIO(path.read_bytes())).read("pipeline.json")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("pipeline.json", header)
        archive.writestr("steps.skops", dump := skops.io.dumps(classifier()))
    with pytest.raises(ep.EegpipeError, match="as a pickle"):
        ep.Predictor.load(path, trusted=skops.io.get_untrusted_types(data=dump))


def test_a_function_in_place_of_the_module_is_not_called(tmp_path):
    import torch

    predictor, marker = (
        ep.Study(FEATURES, model={"name": classifier()}).train(),
        tmp_path / "marker",
    )
    vars(predictor.pipeline[-1].model_).update(
        module=torch.save, module__obj=1, module__f=str(marker)
    )
    predictor.save(tmp_path / "m.eegpipe")
    with pytest.raises(ep.EegpipeError, match="in place of a torch module"):
        ep.Predictor.load(tmp_path / "m.eegpipe", trusted=["skorch", "torch", "tests"])
    assert not marker.exists()
