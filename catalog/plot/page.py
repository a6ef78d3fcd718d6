"""The page that panels are drawn on, laid out in inches, and the text around them."""

from __future__ import annotations

import io
import os
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ...core.errors import callers_level, warn
from .subject import Subject

INK, GREY, RED = "#1c1c1c", "#595959", "#b3202c"
EDGE = 0.08  # inches around the page
_LINE = 0.135  # the height of a line of small text
_SMALL = 7.0  # points
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # so that a $ in a name is a $
    "font.size": 8,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": _SMALL,
    "ytick.labelsize": _SMALL,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.fontsize": _SMALL,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "emicat",
    "pdf.fonttype": 42,
    "timezone": "UTC",
}
_DRAWING = threading.RLock()  # matplotlib has one style for all threads
os.register_at_fork(before=_DRAWING.acquire, after_in_parent=_DRAWING.release, after_in_child=_DRAWING.release)


@dataclass(frozen=True)
class Slot:
    """What one panel needs: its heading and caption, and the height below them."""

    heading: str
    caption: str
    height: float


@contextmanager
def styled() -> Iterator[None]:
    """Our own style, whatever the user's matplotlibrc says."""
    with _DRAWING, style.context("default"), rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    if any("missing from font" in str(warning.message) for warning in caught):
        warn("the font lacks some letters of these names; an SVG keeps them as text")
    for warning in caught:
        if "missing from font" not in str(warning.message):
            warnings.warn(warning.message, stacklevel=callers_level())


class StyledFigure(Figure):
    """A Figure that keeps our style when it is saved later, and that Jupyter shows without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue(), {"width": round(100 * self.get_figwidth())}  # on the screen, in pixels


def columns_for(panels: int, width: float) -> int:
    return 2 if panels > 1 and width >= 6 else 1


class Page:
    """A figure with a slot for each panel, and under them a line on where the data come from."""

    def __init__(
        self, subject: Subject, slots: Sequence[Slot], width: float, columns: int, dpi: int, title: str | None
    ) -> None:
        self.subject, self.column_width = subject, width / columns
        room = self.column_width - 2 * EDGE
        cautions = subject.cautions()
        titles = wrapped(title, width - 2 * EDGE, 11, "bold") if title else []
        source = "; ".join(f"{version['ref']} [{version['content_hash'][:8]}]" for version in subject.distinct_versions)
        footer = []
        if subject.credited:
            footer += [(line, RED) for why in cautions.values() for line in wrapped(why, width - 2 * EDGE)]
            footer += [(line, GREY) for line in wrapped(f"Data: {source}", width - 2 * EDGE)]
        captions = [wrapped(slot.caption, room) for slot in slots]

        top = EDGE + 0.24 * len(titles)
        heads, self._corners = [], []  # where each slot's heading starts, and where its axes start
        for first in range(0, len(slots), columns):
            row = range(first, min(first + columns, len(slots)))
            text_height = 0.26 + _LINE * max(len(captions[n]) for n in row)
            heads += [(self.column_width * (n - first), top) for n in row]
            self._corners += [(self.column_width * (n - first), top + text_height) for n in row]
            top += text_height + max(slots[n].height for n in row)
        self.figure = StyledFigure((width, top + _LINE * len(footer) + EDGE), dpi)
        FigureCanvasAgg(self.figure)

        for n, line in enumerate(titles):
            self._write(EDGE, EDGE + 0.17 + 0.24 * n, line, size=11, weight="bold")
        stamp = ", ".join(cautions)
        for slot, lines, (x, y) in zip(slots, captions, heads, strict=True):
            heading = shortened(slot.heading, room - text_width(stamp, 8, "bold") - 0.1, 9, "bold")
            self._write(x + EDGE, y + 0.15, heading, size=9, weight="bold")
            self._write(x + self.column_width - EDGE, y + 0.15, stamp, weight="bold", color=RED, ha="right")
            for n, line in enumerate(lines, 1):
                self._write(x + EDGE, y + 0.16 + _LINE * n, line, size=_SMALL, color=GREY)
        for n, (line, colour) in enumerate(footer, 1):
            self._write(EDGE, top + _LINE * n - 0.02, line, size=_SMALL, color=colour)
        self._description = clean(" ".join([f"Data: {source}.", *cautions.values()]))

    def axes(self, slot: int, left: float, top: float, width: float, height: float) -> Axes:
        """New axes, so many inches from the corner under the slot's caption."""
        x, y = self._corners[slot]
        across, down = self.figure.get_size_inches()
        return self.figure.add_axes(((x + left) / across, 1 - (y + top + height) / down, width / across, height / down))

    def save(self, file: Path | IO[bytes], format: str) -> None:
        """With no date in it, so that the same data give the same file."""
        metadata = {
            "png": {"Description": self._description},
            "svg": {"Description": self._description, "Date": None},
            "pdf": {"Subject": self._description, "CreationDate": None},
        }
        self.figure.savefig(file, format=format, metadata=metadata[format])

    def _write(self, x: float, y: float, text: str, color: str = INK, **font: Any) -> None:
        across, down = self.figure.get_size_inches()
        self.figure.text(x / across, 1 - y / down, text, color=color, **font)


def clean(text: str) -> str:
    """On one line, and with no character that XML forbids."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+", " ", text).strip()


@lru_cache(maxsize=1024)
def text_width(text: str, size: float = _SMALL, weight: str = "normal") -> float:
    """In inches."""
    font = FontProperties(size=size, weight=weight)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72 * 1.03


def shortened(text: str, room: float, size: float = _SMALL, weight: str = "normal") -> str:
    """Cut in the middle, since long names that are alike tend to differ at one end."""
    text = cut = clean(text)
    keep = min(len(text), 300) // 2
    while keep > 1 and (len(cut) > 300 or text_width(cut, size, weight) > room):
        keep = min(keep - 1, int(keep * 0.95))
        cut = f"{text[:keep]}…{text[-keep:]}"
    return cut


def wrapped(text: str, room: float, size: float = _SMALL, weight: str = "normal") -> list[str]:
    lines: list[str] = []
    for word in clean(text)[:800].split():
        if lines and text_width(f"{lines[-1]} {word}", size, weight) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(shortened(word, room, size, weight))
    return lines


def number(value: float, _: object = None) -> str:
    """A tick's label, with a raised exponent that needs no maths mode."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value:.6g}".replace("-", "−")
    digits, exponent = f"{value:.2e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    front = {"1": "", "-1": "−"}.get(digits, f"{digits.replace('-', '−')}×")
    return f"{front}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def with_superscripts(units: str) -> str:
    """`kg m-2 s-1` as it is printed."""
    return re.sub(r"(?<=[a-zA-Z])\^?(-\d)\b", lambda power: power[1].translate(_SUPERSCRIPTS), clean(units))
