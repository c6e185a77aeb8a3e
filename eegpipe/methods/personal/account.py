"""What personalising did, and what it expects to gain."""

from collections.abc import Iterator
from dataclasses import dataclass

from eegpipe.runtime.text import counted


@dataclass(frozen=True)
class Personalization:
    """The account of a personalised pipeline. Printing it gives the same in words.

    Attributes
    ----------
    n_trials, n_windows : int
        The person's labelled data.
    offset_share : float
        How much of their estimated offset is taken from the general model's scores, from 0 to 1.
    own_share : float
        How much of the spread of the final scores comes from their own model, from 0 to 1.
    measure : {"balanced_accuracy", "mae"}
        What the pairs below are.
    held_out : (float, float) or None
        The general and the personalised score on trials of theirs that were held out.
    rehearsed : (float, float) or None
        The same on the later trials of training subjects, each of whom was treated as new.
    """

    n_trials: int
    n_windows: int
    offset_share: float
    own_share: float
    measure: str
    held_out: tuple[float, float] | None
    rehearsed: tuple[float, float] | None

    def __post_init__(self) -> None:
        for name in ("held_out", "rehearsed"):  # which JSON gives back as lists
            object.__setattr__(self, name, getattr(self, name) and tuple(getattr(self, name)))

    def __str__(self) -> str:
        return "\n".join(self._sentences())

    def _sentences(self) -> Iterator[str]:
        data = f"{counted(self.n_windows, 'labelled window')} in {counted(self.n_trials, 'trial')}"
        if self.offset_share or self.own_share:
            yield (
                f"Fitted to {data}. {self.offset_share:.0%} of the person's offset is taken out, "
                f"and their own model has {self.own_share:.0%} of the say."
            )
        else:
            yield f"The general model is kept as it is, since {data} promise no gain."
        name = {"mae": "the mean error"}.get(self.measure, "balanced accuracy")
        measured = {"their held-out trials": self.held_out, "training subjects": self.rehearsed}
        for where, scores in measured.items():
            if scores:
                before, after = scores
                yield f"On {where}, personalising took {name} from {before:.3f} to {after:.3f}."
        if not self.held_out:
            yield (
                "No trial of theirs could be held out, so their own gain is not known. That takes "
                "two trials of each class, which do not follow each other in one block."
            )
