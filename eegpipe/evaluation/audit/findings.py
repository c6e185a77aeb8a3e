"""What an audit finds, and the record that holds it."""

from dataclasses import dataclass
from textwrap import fill
from typing import Literal

import pandas as pd

from eegpipe.evaluation.audit.overview import by_class, grid, headline
from eegpipe.runtime.errors import InputError, SettingError
from eegpipe.runtime.notices import notify

Severity = Literal["refusal", "warning", "note"]
Topic = Literal["subjects", "labels", "copies", "confounds", "design", "split", "adapting"]

_WIDTH = 100
_MOST_ROWS = 60


@dataclass(frozen=True)
class Finding:
    """One thing that the audit of a study found.

    `Audit.findings` holds them. The parameters are also read-only attributes.

    Parameters
    ----------
    severity : {"refusal", "warning", "note"}
        A score would be meaningless; it is in doubt; or there is only something to know.
    topic : {"subjects", "labels", "copies", "confounds", "design", "split", "adapting"}
        What it is about. A *copy* is EEG that is there twice, and a *confound* is something other
        than the brain, such as the device, that gives the label away.
    message : str
        What was found, and the way out.
    leak : bool, default=False
        Whether a model can score by knowing its test rows, which `allow_leakage` accepts.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> rows = {"subject": ["01", "1", "2", "2"], "label": ["a", "b", "a", "b"]}
    >>> finding = ep.check(ep.FeatureMatrix(np.eye(4), rows=rows)).findings[0]
    >>> finding.severity, finding.topic, finding.leak  # "01" and "1" may be one person
    ('refusal', 'subjects', True)
    """

    severity: Severity
    topic: Topic
    message: str
    leak: bool = False


@dataclass(frozen=True, repr=False)
class Audit:
    """A study's design as eegpipe understands it, and what casts doubt on its score.

    `eegpipe.check` and `Study.check` return it. Print it to see the design and the findings. The
    parameters are also read-only attributes.

    Parameters
    ----------
    design : pandas.DataFrame
        A row for each `subject`, `session` and `label`, with its `trials`, `windows` and `minutes`.
    findings : tuple of Finding
        What was found, the gravest first.
    protocol : str, default=None
        The name of the protocol whose folds were checked. None if no folds were.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> rows = {"subject": [1, 1, 2, 2], "label": ["a", "b", "a", "b"]}
    >>> audit = ep.check(ep.FeatureMatrix(np.eye(4), rows=rows))
    >>> audit.protocol, audit.refusals, audit.design["trials"].tolist()
    ('cross-subject', [], [1, 1, 1, 1])
    """

    design: pd.DataFrame
    findings: tuple[Finding, ...]
    protocol: str | None = None

    @property
    def refusals(self) -> list[str]:
        """The list of messages about what makes a score meaningless, and stops an evaluation."""
        return [finding.message for finding in self.findings if finding.severity == "refusal"]

    @property
    def warnings(self) -> list[str]:
        """The list of messages about what casts doubt on a score."""
        return [finding.message for finding in self.findings if finding.severity == "warning"]

    @property
    def leaky(self) -> bool:
        """Whether a model can score by knowing its test rows."""
        return any(finding.leak for finding in self.findings)

    def enforce(self) -> None:
        """Raise an error for the first refusal, or else warn of each doubt.

        A leaky split that `allow_leakage` has accepted gets no warning.

        Raises
        ------
        EegpipeError
            If the audit has a refusal.

        Examples
        --------
        >>> import numpy as np
        >>> import eegpipe as ep
        >>> rows = {"subject": ["01", "1", "2", "2"], "label": ["a", "b", "a", "b"]}
        >>> try:
        ...     ep.check(ep.FeatureMatrix(np.eye(4), rows=rows)).enforce()
        ... except ep.EegpipeError as error:
        ...     print(error)
        The subjects '01' and '1' look like one person...
        """
        if refusals := self.refusals:
            others = f" `eegpipe check` lists {len(refusals) - 1} more." if refusals[1:] else ""
            of_settings = self.findings[0].topic in ("split", "adapting")
            raise (SettingError if of_settings else InputError)(refusals[0] + others)
        for found in self.findings:
            asked_for = found.leak and found.topic == "split"
            if found.severity == "warning" and not asked_for:
                notify(found.message)

    def to_dict(self) -> dict[str, object]:
        """Return the audit as "summary.json" holds it.

        Returns
        -------
        dict
            "design" is the design in one line. "classes" is a list with the counts of each
            class. "findings" is a list with the `severity`, `topic` and `message` of each.

        Examples
        --------
        >>> import numpy as np
        >>> import eegpipe as ep
        >>> rows = {"subject": [1, 1, 2, 2], "label": ["a", "b", "a", "b"]}
        >>> ep.check(ep.FeatureMatrix(np.eye(4), rows=rows)).to_dict()["design"]
        '2 subjects x 1 session x 2 classes: 4 trials, 4 windows'
        """
        return {
            "design": headline(self.design),
            "classes": by_class(self.design).to_dict("records"),
            "findings": [
                {"severity": f.severity, "topic": f.topic, "message": f.message}
                for f in self.findings
            ],
        }

    def __repr__(self) -> str:
        lines = [headline(self.design), "", grid(self.design, _MOST_ROWS), ""]
        lines += [f"Protocol: {self.protocol}"] if self.protocol else []
        titles = {"refusal": "Refused", "warning": "Warning", "note": "Note"}
        lines += [paragraph(titles[found.severity], found.message) for found in self.findings]
        if not (self.refusals or self.warnings):
            lines.append("Nothing was found that casts doubt on a score.")
        return "\n".join(lines)


def paragraph(title: str, message: str) -> str:
    """Return a titled message, wrapped for a terminal."""
    return fill(
        f"{title}: {message}",
        _WIDTH,
        subsequent_indent="  ",
        break_on_hyphens=False,
        break_long_words=False,
    )
