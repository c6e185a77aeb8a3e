"""A paper's scores beside a run's own, where the data set and the settings are the paper's."""

from collections.abc import Iterator, Mapping

import pandas as pd

from eegpipe.core.settings.fields import flat
from eegpipe.core.settings.sections import Published, Settings

_KEYS = ["method", "task", "measure"]


def with_published(
    means: pd.DataFrame, settings: Settings, facts: Mapping[str, object]
) -> pd.DataFrame:
    """Return the means with the columns `published` and `source`, if any figure applies.

    `facts` are what the settings do not say: the data set, whether its shipped features were used,
    and the target that it has by default.
    """
    known = dict(flat(settings.model_dump())) | dict(facts)
    rows = [row for entry in settings.published for row in _rows(entry, known)]
    figures = pd.DataFrame(rows, columns=[*_KEYS, "published", "source"]).drop_duplicates(_KEYS)
    joined = means.merge(figures, on=_KEYS, how="left") if rows else means
    return joined if rows and joined["published"].notna().any() else means


def _rows(entry: Published, known: Mapping[str, object]) -> Iterator[tuple[object, ...]]:
    when = dict(flat(entry.when))
    for measure in ("accuracy", "f1_high"):
        for method, scores in getattr(entry, measure).items():
            for k, score in enumerate(scores if isinstance(scores, list) else [scores]):
                own = {name: v[k] if isinstance(v, list) else v for name, v in when.items()}
                task = own.pop("task", "")
                if all(_is_same(known.get(name), value) for name, value in own.items()):
                    yield method, task, measure, round(score / 100, 6), entry.source


def _is_same(ours: object, theirs: object) -> bool:
    return ours == theirs or str(ours).lower() == str(theirs).lower()
