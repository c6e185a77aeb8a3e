"""A BrainVision header, in all that its specification allows, and the plain one that MNE gets."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from eegpipe.io.limits import check_shape
from eegpipe.io.text import encoding_of, parse_number
from eegpipe.io.units import UNITS, volts_in
from eegpipe.runtime.errors import InputError, listing

_IDEAL_RADIUS = 0.095  # metres, for the radius 1
_FIRST_LINE = "Brain Vision Data Exchange Header File Version 1.0"


@dataclass(frozen=True)
class Header:
    """Its entries by section and key, both in lower case, and the text under [Comment]."""

    path: Path
    sections: Mapping[str, Mapping[str, str]]
    comment: str

    @classmethod
    def read(cls, path: Path) -> Self:
        """Parse a .vhdr file, and refuse one that holds no signals in time."""
        text = text_of(path)
        comment = "".join(re.split(r"(?im)^[ \t]*\[Comment\]", text, maxsplit=1)[1:])
        sections: dict[str, dict[str, str]] = {}
        for name, body in re.findall(r"(?ms)^\s*\[([^\]\n]+)\](.*?)(?=^\s*\[|\Z)", text):
            pairs = re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)$", body)
            sections.setdefault(name.lower(), {k.lower(): v.strip() for k, v in pairs})
        header = cls(path, sections, comment)
        if "common infos" not in sections:
            raise InputError(
                f"{path}: has no section [Common Infos], so it is no BrainVision header."
            )
        if (kind := header.word("datatype", "TIMEDOMAIN")) != "TIMEDOMAIN":
            raise InputError(
                f"{path}: has the DataType {kind}. Export the signals in time instead."
            )
        check_shape(path, header.n_channels, 1)
        return header

    def text(self, key: str) -> str:
        """Return an entry of the common, the binary or the ASCII infos."""
        infos = (self.sections.get(f"{name} infos", {}) for name in ("common", "binary", "ascii"))
        return next((own[key] for own in infos if key in own), "")

    def word(self, key: str, default: str) -> str:
        """Return such an entry in capitals."""
        return self.text(key).upper() or default

    def count(self, key: str) -> int:
        """Return such an entry as a whole number, which is 0 by default."""
        return int(self.text(key) or 0)

    @property
    def n_channels(self) -> int:
        """How many channels the file of samples holds."""
        return self.count("numberofchannels")

    def positions(self) -> np.ndarray:
        """Return each channel's position in metres. The radius 0 says that it is not known."""
        places = np.full((self.n_channels, 3), np.nan)
        for number, place in enumerate(places, 1):
            entry = self.sections.get("coordinates", {}).get(f"ch{number}", "0,0,0")
            radius, theta, phi = (float(own or 0) for own in [*entry.split(","), "", ""][:3])
            theta, phi = np.radians([theta, phi])
            if radius:
                place[:] = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
                place *= _IDEAL_RADIUS if radius == 1 else radius / 1000
        return places

    def for_mne(self, binary_format: str, orientation: str, *, with_comment: bool) -> str:
        """Return a header for such binary samples, with distinct names and no markers."""
        interval = parse_number(self.text("samplinginterval"), decimal_comma=False)
        lines = [
            *(_FIRST_LINE, "[Common Infos]", "Codepage=UTF-8", "DataFile=", "DataFormat=BINARY"),
            *(f"DataOrientation={orientation}", f"NumberOfChannels={self.n_channels}"),
            *(f"SamplingInterval={interval!r}", "[Binary Infos]", f"BinaryFormat={binary_format}"),
            "[Channel Infos]",
            *(f"Ch{number}={entry}" for number, entry in enumerate(self._channels(), 1)),
        ]
        return "\n".join([*lines, "[Comment]" + self.comment if with_comment else ""])

    def _channels(self) -> list[str]:
        """Repeated names are numbered as MNE numbers those of EDF."""
        listed = self.sections.get("channel infos", {})
        numbers = range(1, self.n_channels + 1)
        if listed and (missing := [f"Ch{k}" for k in numbers if f"ch{k}" not in listed]):
            raise InputError(
                f"{self.path}: [Channel Infos] lacks {listing(missing)}, whose resolution is "
                "therefore unknown. Copy the header again, or add the lines."
            )
        entries = [[*listed.get(f"ch{k}", "").split(","), "", "", ""][:4] for k in numbers]
        names = [entry[0].strip() or f"Ch{k}" for k, entry in enumerate(entries, 1)]
        counts, seen = Counter(names), Counter[str]()
        lines = []
        for name, (_, _, resolution, unit) in zip(names, entries, strict=True):
            seen[name] += 1
            shown = f"{name}-{seen[name] - 1}" if counts[name] > 1 else name
            unit = next((own for own in UNITS if UNITS[own] == volts_in(unit)), unit.strip())
            lines.append(f"{shown},,{resolution.strip() or 1},{unit or 'uV'}")
        return lines


def text_of(path: Path) -> str:
    """Return a header or a marker file, whose stated code page is often not its true one."""
    content = path.read_bytes()
    return re.sub(r"\r\n?", "\n", content.decode(encoding_of(content + b"\n\n"), "replace"))
