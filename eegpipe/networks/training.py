"""Training and running a torch module, through skorch. Importing this imports torch."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import skorch
import torch
from skorch.helper import predefined_split

from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.parallel import progress_bar
from eegpipe.runtime.threads import count_blas_threads

# Where nothing can be held out, a network would go on to learn its few windows by heart.
_EPOCHS_WITHOUT_STOPPING = 20
# In a small study an epoch is a few steps, and the loss may not move at all in so few.
_LEAST_STEPS_OF_PATIENCE = 60


class Options(NamedTuple):
    """The parameters of `Network` that say how it is trained."""

    architecture: str
    max_epochs: int
    patience: int
    learning_rate: float
    weight_decay: float
    batch_size: int
    device: str
    verbose: bool


def train(
    module: torch.nn.Module,
    windows_at: Callable[[np.ndarray], np.ndarray],
    targets: np.ndarray,
    held_out: np.ndarray,
    class_weights: np.ndarray | None,
    options: Options,
) -> np.ndarray:
    """Leave the module at its best epoch, and return each epoch's training and held-out loss.

    Windows are fetched batch by batch, so that no copy of them all is made.
    """
    fitted, tested = (
        _Rows(windows_at, targets, np.flatnonzero(own)) for own in (~held_out, held_out)
    )
    steps = -(-len(fitted) // options.batch_size)
    patience = max(options.patience, -(-_LEAST_STEPS_OF_PATIENCE // steps))
    stopping = skorch.callbacks.EarlyStopping(
        patience=patience, load_best=True, sink=lambda _: None
    )
    n_epochs = options.max_epochs
    n_epochs = n_epochs if len(tested) else min(n_epochs, _EPOCHS_WITHOUT_STOPPING)
    loss: torch.nn.Module = torch.nn.MSELoss()
    if class_weights is not None:
        loss = torch.nn.CrossEntropyLoss(torch.tensor(class_weights, dtype=torch.float32))
    with progress_bar(n_epochs, options.architecture, shown=options.verbose) as advance:
        net = skorch.NeuralNet(
            module,
            loss,
            optimizer=torch.optim.AdamW,
            lr=options.learning_rate,
            optimizer__weight_decay=options.weight_decay,
            batch_size=options.batch_size,
            max_epochs=n_epochs,
            train_split=predefined_split(tested) if len(tested) else None,
            iterator_train__shuffle=True,
            callbacks=[_Advance(advance), *([stopping] if len(tested) else [])],
            device=_device(options.device),
            verbose=0,
        ).fit(fitted)
    losses = np.array([(e["train_loss"], e.get("valid_loss", np.nan)) for e in net.history])
    if not np.isfinite(losses[:, 0]).any():
        raise SettingError(f"{options.architecture}: its loss diverged. Lower its learning_rate.")
    if options.verbose and not sys.stderr.isatty():
        print(_account(options.architecture, losses, len(fitted), net.device), file=sys.stderr)
    return losses


def outputs(module: torch.nn.Module, batches: Iterable[np.ndarray], device: str) -> np.ndarray:
    """Return the module's outputs for all the windows."""
    where = _device(device, or_cpu=True)
    module.to(where).eval()
    with torch.no_grad(), _threads():
        each = [module(torch.from_numpy(batch).to(where)).cpu().numpy() for batch in batches]
    return np.concatenate(each).astype(float)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Make what torch does repeatable, and afterwards give it back the state that it had."""
    cudnn = torch.backends.cudnn
    with (
        torch.random.fork_rng(devices=range(torch.cuda.device_count())),
        cudnn.flags(enabled=cudnn.enabled, benchmark=False, deterministic=True),
        _threads(),
    ):
        torch.manual_seed(seed)
        yield


def weights_of(module: torch.nn.Module) -> dict[str, np.ndarray]:
    """Return the module's state as plain arrays."""
    return {name: own.detach().cpu().numpy().copy() for name, own in module.state_dict().items()}


def with_weights(module: torch.nn.Module, weights: Mapping[str, np.ndarray]) -> torch.nn.Module:
    """Give the module the state that `weights_of` took."""
    module.load_state_dict({name: torch.tensor(own) for name, own in weights.items()})
    return module


def channels_last(module: Any) -> torch.nn.Module:
    """Return the module in the layout in which convolutions over few channels are quicker."""
    return module.to(memory_format=torch.channels_last)


class _Rows(torch.utils.data.Dataset):
    """Some of the windows, with their targets."""

    def __init__(
        self, windows_at: Callable[[np.ndarray], np.ndarray], targets: np.ndarray, rows: np.ndarray
    ) -> None:
        self.windows_at, self.targets, self.rows = windows_at, targets, rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        return self.__getitems__([number])[0]

    def __getitems__(self, numbers: list[int]) -> list[tuple[np.ndarray, np.ndarray]]:
        rows = self.rows[numbers]
        return list(zip(self.windows_at(rows), self.targets[rows], strict=True))


class _Advance(skorch.callbacks.Callback):
    """Moves a progress bar on after each epoch."""

    def __init__(self, advance: Callable[[], None]) -> None:
        self.advance = advance

    def on_epoch_end(self, net: skorch.NeuralNet, **_: object) -> None:
        self.advance()


def _device(asked: str, *, or_cpu: bool = False) -> str:
    """With `or_cpu`, a network that was trained on a GPU also runs where there is none."""
    found = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    kind = asked.partition(":")[0]
    if asked == "auto" or (or_cpu and not found.get(kind, True)):
        return next((name for name, is_there in found.items() if is_there), "cpu")
    if kind != "cpu" and not found.get(kind):
        raise SettingError(f'torch finds no device {asked!r} here. Use "auto" or "cpu".')
    return asked


@contextmanager
def _threads() -> Iterator[None]:
    """As many as NumPy has, which in a fold is one. torch does not follow that limit by itself."""
    before = torch.get_num_threads()
    torch.set_num_threads(count_blas_threads())
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _account(name: str, losses: np.ndarray, n_windows: int, device: str) -> str:
    """A line for a log or a notebook, where no bar can be drawn."""
    trained = f"{name}: {len(losses)} epochs on {n_windows} windows ({device})"
    if np.isnan(losses[:, 1]).all():
        return f"{trained}, with no group to hold out."
    best = int(np.nanargmin(losses[:, 1]))
    return f"{trained}. Kept epoch {best + 1}, with a held-out loss of {losses[best, 1]:.3f}."
