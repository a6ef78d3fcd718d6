"""What an export should be like: flags, and a TOML file for what is too long for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ...core.errors import EmicatError, naming
from ...core.grid import Earth
from ...core.heights import Injection
from ...core.profiles import SOLAR, Profile, time_zone
from ...core.sizes import Bins
from ...core.speciation import Speciation
from ...core.time_axis import STEPS
from ..formats.text import parse_toml, read_text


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


@dataclass(frozen=True)
class Config(Target):
    """A target with all that the TOML file can say, under the same names."""

    time_zone: str = SOLAR
    terrain_variable: str | None = None
    profile: tuple[Profile, ...] = ()
    injection: tuple[Injection, ...] = ()
    bins: tuple[Bins, ...] = ()
    map: tuple[Speciation, ...] = ()
    molar_mass: Mapping[str, float] = field(default_factory=dict)
    aerosols: tuple[str, ...] = ()
    text: str | None = None  # of the file, for the record

    @property
    def tops(self) -> tuple[float, ...] | None:
        try:
            return tuple(map(float, self.layers.split(","))) if isinstance(self.layers, str) else self.layers
        except ValueError:
            raise EmicatError(f"--layers takes heights in metres, such as 50,150,500, not {self.layers!r}") from None


def configure(target: Target) -> Config:
    """The target's flags over its file."""
    if isinstance(target, Config):
        return target
    config = _load(Path(target.config).expanduser()) if target.config else Config()
    flags = {item.name: value for item in fields(Target) if (value := getattr(target, item.name)) is not None}
    settings = {key.lower(): str(value) for key, value in {**config.settings, **target.settings}.items()}
    if not isinstance(flags.get("layers", ""), str):
        flags["layers"] = tuple(map(float, flags["layers"]))
    config = replace(config, **flags | {"settings": settings})
    if config.step is not None and config.step.lower() not in STEPS:
        raise EmicatError(f"--step takes {', '.join(STEPS)}, not {config.step!r}")
    return replace(config, step=config.step and config.step.lower(), grid=config.grid and str(config.grid))


def _load(path: Path) -> Config:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    text = read_text(path)
    with naming(path):
        said = _tidied(parse_toml(text))
        if own := {"config", "text"} & set(said):
            raise EmicatError(f"{min(own)} is not a setting")
        try:
            [config] = TypeAdapter(tuple[Config], config=ConfigDict(extra="forbid")).validate_python([said])
        except ValidationError as error:
            raise EmicatError(_explain(error.errors()[0])) from None
        time_zone(config.time_zone)
    beside = {key: _beside(path, value) for key in ("grid", "terrain") if isinstance(value := said.get(key), str)}
    return replace(config, text=text, **beside)


def _tidied(said: dict[str, Any]) -> dict[str, Any]:
    """Keys in any letter case, with hyphens as the flags have them; one `[profile]` for a list of them."""

    def keys(table: Any) -> Any:
        return (
            {key.lower().replace("-", "_"): item for key, item in table.items()} if isinstance(table, dict) else table
        )

    said = keys(said)
    for name in {"profile", "injection", "bins", "map"} & set(said):
        said[name] = [keys(table) for table in (said[name] if isinstance(said[name], list) else [said[name]])]
    return said


def _beside(config: Path, name: str) -> str:
    """Files that the configuration names are looked for in its folder first."""
    return str(config.parent / name) if (config.parent / name.rsplit(":", 1)[0]).is_file() else name


def _explain(problem: Mapping[str, Any]) -> str:
    location: Sequence[Any] = problem["loc"][1:]
    where = str(location[0])
    if len(location) > 2 and isinstance(location[1], int):
        where = f"{location[2]} in [[{where}]] number {location[1] + 1}"
    if problem["type"] == "unexpected_keyword_argument":
        return f"{where} is not a setting; docs/export-options.md lists them"
    return f"{where} is missing" if problem["type"] == "missing" else f"{where}: {problem['msg'].lower()}"
