"""What an export should be like: flags, and a TOML file for what is too long for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...core.cited_table import CitedTable
from ...core.errors import EmicatError, naming
from ...core.field import Field
from ...core.geometry import Region
from ...core.grid import Earth
from ...core.heights import Injection
from ...core.options import option
from ...core.places import check_time_zone
from ...core.profiles import Profile
from ...core.sectors import CommonSector
from ...core.sizes import Bins
from ...core.speciation import Speciation
from ...core.time_axis import STEPS
from ..formats.text import parse_toml, read_text
from ..mechanisms import LoadedMechanism, load_mechanism
from .profile_tables import ProfileTable, load_profiles

_RULES = ("profile", "injection", "bins", "map")  # the keys that hold a list of tables


@dataclass(frozen=True)
class Target:
    """What an export should be like. Whatever is None comes from the `config` file, or else has its default."""

    format: str | None = None  # by default, from the file's ending
    grid: str | None = None  # by default, the fields' own
    units: str | None = None
    basis: str | None = None
    earth: Earth | None = None
    settings: Mapping[str, str | int | float] = field(default_factory=dict)
    step: str | None = None
    base_year: int | str | None = None  # the inventory's year, or "mean", that stands in for the dates asked
    layers: tuple[float, ...] | str | None = None
    terrain: float | str | None = None
    sum_sectors: bool | None = None
    config: str | Path | None = None
    profiles: str | Path | Sequence[str | Path] | None = None  # tno or files; a later one overrides
    mechanism: str | Path | None = None


@dataclass(frozen=True)
class _File(Target):
    """All that the TOML file can say, under the same names."""

    time_zone: str | None = None  # by default, legal time with `profiles` and solar time without
    terrain_variable: str | None = None
    profile: tuple[Profile, ...] = ()
    injection: tuple[Injection, ...] = ()
    bins: tuple[Bins, ...] = ()
    map: tuple[Speciation, ...] = ()
    molar_mass: Mapping[str, float] = field(default_factory=dict)
    aerosols: tuple[str, ...] = ()


class Lookups(NamedTuple):
    """What `lookups.with_lookups` finds in the catalog. Each is empty if the export has no use for it."""

    sectors: Mapping[str, CommonSector] = {}  # by the version's own names
    table_sectors: Mapping[CitedTable, Mapping[str, CommonSector]] = {}  # by the names in each table of profiles
    countries: Sequence[Region] = ()
    is_from_aerocom: bool = False


@dataclass(frozen=True)
class Config(_File):
    """A target with its file, and the tables that they name."""

    text: str | None = None  # of the file, for the record
    profile_tables: tuple[ProfileTable, ...] = ()
    loaded_mechanism: LoadedMechanism | None = None
    lookups: Lookups = field(default_factory=Lookups)

    @property
    def tables(self) -> tuple[CitedTable, ...]:
        """For the export's record."""
        of_mechanism = self.loaded_mechanism.tables if self.loaded_mechanism else ()
        return *(table.cited for table in self.profile_tables), *of_mechanism

    def common(self, field: Field) -> CommonSector:
        return self.lookups.sectors.get(field.sector, CommonSector())

    @property
    def tops(self) -> tuple[float, ...] | None:
        """The tops of the model's layers, in metres above ground."""
        if not isinstance(self.layers, str):
            return self.layers
        try:
            return tuple(float(top) for top in self.layers.split(","))
        except ValueError:
            raise EmicatError(
                f"{option('layers')} takes heights in metres, such as 50,150,500, not {self.layers!r}"
            ) from None

    @property
    def writer_settings(self) -> dict[str, str]:
        return {key: str(value) for key, value in self.settings.items()}


def configure(target: Target) -> Config:
    """The target's file, overridden by its flags."""
    if isinstance(target, Config):
        return target
    config = _load(Path(target.config).expanduser()) if target.config else Config()
    flags = {item.name: getattr(target, item.name) for item in fields(Target)}
    flags = {name: value for name, value in flags.items() if value is not None}
    flags["settings"] = {key.lower(): str(value) for key, value in {**config.settings, **target.settings}.items()}
    if target.layers is not None and not isinstance(target.layers, str):
        flags["layers"] = tuple(float(top) for top in target.layers)
    config = replace(config, **flags)
    if config.step is not None:
        if config.step.lower() not in STEPS:
            raise EmicatError(f"{option('step')} takes {', '.join(STEPS)}, not {config.step!r}")
        config = replace(config, step=config.step.lower())
    if config.grid:
        config = replace(config, grid=str(config.grid))  # Python may give a path or a number
    if config.mechanism:
        config = replace(config, loaded_mechanism=load_mechanism(config.mechanism))
    return replace(config, profile_tables=tuple(map(load_profiles, _one_or_more(config.profiles))))


def _one_or_more(names: str | Path | Sequence[str | Path] | None) -> Sequence[str | Path]:
    if isinstance(names, str | Path):
        return [names]
    return names or []


def _load(path: Path) -> Config:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    text = read_text(path)
    with naming(path):
        given = _normalised(parse_toml(text))
        if "config" in given:
            raise EmicatError("config is not a setting")
        try:
            # Pydantic takes no `config` for a bare dataclass, so it is wrapped in a tuple.
            [file] = TypeAdapter(tuple[_File], config=ConfigDict(extra="forbid")).validate_python([given])
        except ValidationError as error:
            raise EmicatError(_explain(error.errors()[0])) from None
        if file.time_zone is not None:
            check_time_zone(file.time_zone)
    settings = vars(file).copy()
    for key in ("grid", "terrain", "mechanism"):
        if isinstance(given.get(key), str):
            settings[key] = _beside(path, given[key])
    if file.profiles:
        settings["profiles"] = [_beside(path, str(name)) for name in _one_or_more(file.profiles)]
    return Config(**settings, text=text)


def _normalised(given: dict[str, Any]) -> dict[str, Any]:
    """Keys may be in any letter case and have hyphens, as the flags do. One `[profile]` counts as a list of one."""
    given = _with_plain_keys(given)
    for name in _RULES:
        if name in given:
            tables = given[name]
            if not isinstance(tables, list):
                tables = [tables]
            given[name] = [_with_plain_keys(table) for table in tables]
    return given


def _with_plain_keys(table: Any) -> Any:
    if not isinstance(table, dict):  # validation refuses it later
        return table
    return {key.lower().replace("-", "_"): value for key, value in table.items()}


def _beside(config: Path, name: str) -> str:
    """Files that the configuration names are looked for in its folder first."""
    file = name.rsplit(":", 1)[0]  # of GRIDDESC:NAME
    if (config.parent / file).is_file():
        return str(config.parent / name)
    return name


def _explain(problem: Mapping[str, Any]) -> str:
    """One of Pydantic's errors, in the terms of the TOML file."""
    location: Sequence[Any] = problem["loc"][1:]  # without the index in the wrapping tuple
    key = str(location[0])
    if len(location) > 2 and isinstance(location[1], int):
        key = f"{location[2]} in [[{key}]] number {location[1] + 1}"
    if problem["type"] == "unexpected_keyword_argument":
        return f"{key} is not a setting; docs/export-options.md lists them"
    if problem["type"] == "missing":
        return f"{key} is missing"
    return f"{key}: {problem['msg'].lower()}"
