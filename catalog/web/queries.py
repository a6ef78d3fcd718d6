"""What a request may ask, and what it gets back. No parameter is SQL or the name of a file."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...etl.store.selection import Selection
from . import limits

Name = Annotated[str, Field(min_length=1, max_length=500, pattern=r"^[^\x00]*$")]
Key = Literal["sector", "category", "month", "day", "layer", "mode"]


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class VersionQuery(Query):
    ref: Name = Field(description="dataset@label, or a bare name for its latest version")


class RegionsQuery(Query):
    regions: Name = Field("countries", description="A region set")


class Filters(Query):
    species: Name | None = None
    sector: Name | None = None
    category: Name | None = Field(None, description="Only the sectors of this common category")
    start: Name | None = Field(None, description="From this year, month or day")
    end: Name | None = Field(None, description="Up to and including this year, month or day")

    def given(self) -> dict[str, Any]:
        return self.model_dump(include=set(AreaFilters.model_fields), exclude_none=True)

    def selection(self) -> Selection:
        return Selection(**self.given())


class AreaFilters(Filters):
    regions: Name | None = Field(None, description="Every region of this set or, with `region`, the set to look in")
    region: Name | None = Field(None, description="One region, by code or name")
    bbox: Name | None = Field(None, description="W,S,E,N; W > E crosses the date line")


class TotalsQuery(AreaFilters):
    ref: list[Name] = Field(min_length=1, max_length=limits.VERSIONS, description="One version or several")
    by: list[Key] = Field([], max_length=6)


class GridQuery(AreaFilters, VersionQuery):
    pass


class DiffQuery(AreaFilters, VersionQuery):
    base: Name = Field(description="The version that `ref` has changed from")


class MapQuery(Filters, VersionQuery):
    base: Name | None = Field(None, description="A version to subtract")
    panel: int = Field(0, ge=0, description="Which of the map's `panels`")


class ImageQuery(MapQuery):
    window: Name = Field("-180,-90,180,90", description="W,S,E,N")
    width: int = Field(720, ge=1, le=limits.IMAGE_SIDE)
    height: int = Field(360, ge=1, le=limits.IMAGE_SIDE)


class ValueQuery(MapQuery):
    lon: float = Field(ge=-360, le=360)
    lat: float = Field(ge=-90, le=90)


class Answer(BaseModel):
    warnings: list[str] = []
    command: str = Field(description="The command that gives the same")
    sql: str = Field(description="A query that gives the same")


class Table(Answer):
    rows: list[dict[str, Any]] = Field(description="The rows of the command's JSON")


class Contents(BaseModel):
    """What a version holds of one species."""

    species: str
    sectors: list[str]
    categories: list[str]
    years: list[int] = Field(description="Empty for a multi-year mean")
    step: Literal["year", "month", "day"] = Field(description="The shortest step in which its fields tell times apart")


class Description(BaseModel):
    version: dict[str, Any] = Field(description="Its row of emicat.versions")
    contents: list[Contents]
    cautions: dict[str, str] = Field(description="Why it is SYNTHETIC, RETRACTED or has a RETRACTED SOURCE")
    warnings: list[str] = []


class Legend(BaseModel):
    colours: list[str] = Field(description="Evenly spaced along the bar")
    ticks: list[tuple[float, float]] = Field(description="A value, and its position on the bar from 0 to 1")


class MapDescription(Answer):
    title: str
    period: str
    panels: list[str] = Field(description="Fields that cannot be added, such as two species, have a map each")
    units: str
    legend: Legend | None = Field(description="Null if every cell is 0 or missing")
    extent: tuple[float, float, float, float] = Field(description="W,S,E,N")
    cell_degrees: float = Field(description="About how high a cell is")
    notes: list[str]
    cautions: dict[str, str]


class Value(BaseModel):
    value: float | None = Field(description="Null is no data")
    units: str
    warnings: list[str] = []


class Error(BaseModel):
    error: str
