"""What the groups of methods share: the types of their arguments, and turning those into a selection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ...etl.store.comma_lists import with_lists_split
from ...etl.store.selection import Selection
from ...models.database import Database

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from shapely.geometry.base import BaseGeometry

Date: TypeAlias = str | int | date | None
Box: TypeAlias = str | Sequence[float] | None
Geometry: TypeAlias = "str | Path | BaseGeometry | None"
GridLike: TypeAlias = "str | float | Path | xr.Dataset | xr.DataArray | None"
Split: TypeAlias = Literal["auto", "area", "land", "sea"]


class Methods:
    """A group of `Catalog`'s methods."""

    database: Database

    def _selection(self, arguments: Mapping[str, Any]) -> Selection:
        """From the filters among a method's `locals()`."""
        return with_lists_split(self.database, Selection(**members(Selection, arguments)))


def members(kind: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a method's arguments that the dataclass `kind` takes."""
    return {member.name: arguments[member.name] for member in fields(kind) if member.name in arguments}


def frame(rows: list, columns: Any = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)
