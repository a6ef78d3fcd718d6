"""How a catalog and a version look in Jupyter."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any

from .base import frame

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 60
_NO_MATHS = "tex2jax_ignore mathjax_ignore"  # so that a $ in a title is a $


class VersionDescription(dict[str, Any]):
    """A dict that Jupyter shows as a table."""

    def _repr_html_(self) -> str:
        details = {key: value for key, value in self.items() if key not in ("ref", "series")}
        return as_html(self["ref"], details, frame(self["series"]))


def as_html(heading: str, details: Mapping[str, object], table: pd.DataFrame | None = None) -> str:
    """Details and columns that are empty are left out."""
    parts = [f"<p><strong>{escape(heading)}</strong></p>", "<table>"]
    for key, value in details.items():
        if value is not None:
            parts.append(f'<tr><th>{escape(key)}</th><td style="text-align: left">{escape(str(value))}</td></tr>')
    parts.append("</table>")
    if table is not None and table.empty:
        parts.append("<p>It holds nothing yet.</p>")
    elif table is not None:
        shown = table.dropna(axis="columns", how="all").head(_MOST_ROWS)
        parts.append(shown.to_html(index=False, na_rep="", border=0, escape=True))
        if len(table) > _MOST_ROWS:
            parts.append(f"<p>and {len(table) - _MOST_ROWS} more rows</p>")
    return f'<div class="{_NO_MATHS}">{"".join(parts)}</div>'
