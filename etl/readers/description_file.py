"""A user's description of an inventory, in TOML. docs/adding-readers.md lists its keys."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

import pydantic

from ...core.errors import EmicatError, naming
from ...core.field import Field, Kind, Surface
from ...core.grid import Earth
from ..formats.text import parse_toml, read_text
from ..sources.source import About, Options, Source
from . import registry
from .base import Match, Reader
from .described import Contents, DescribedReader, Description, Sector

_PLACEHOLDERS = {"year": r"\d{4}", "month": r"1[0-2]|0?[1-9]", "species": ".+?", "sector": ".+?", "version": ".+?"}
_MOST_WILDCARDS = 6
_Lower = pydantic.BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
_Text = Annotated[str, pydantic.StringConstraints(min_length=1)]


class _Table(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", coerce_numbers_to_str=True, str_strip_whitespace=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        lowered = {key.lower().replace("license", "licence"): value for key, value in given.items()}
        if len(lowered) < len(given):
            raise ValueError("a key is given twice")
        for key in sorted(set(lowered) - set(cls.model_fields)):
            close = get_close_matches(key, list(cls.model_fields), 1)
            hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(cls.model_fields)}"
            raise ValueError(f"there is no key {key[:40]!r}; {hint}")
        if isinstance(lowered.get("version"), float):
            raise ValueError('put the version in quotes, as version = "1.10"')
        return lowered


class _Sector(_Table):
    name: _Text | None = None
    surface: Annotated[Surface, _Lower] | None = None


class _Contents(_Table):
    species: _Text | None = None
    basis: _Text | None = None
    units: _Text | None = None
    sector: _Text | None = None
    surface: Annotated[Surface, _Lower] | None = None


class _File(_Contents):
    files: _Text | None = None
    reader: _Text | None = None
    dataset: _Text | None = None
    version: _Text | None = None
    title: str | None = None
    citation: str | None = None
    doi: str | None = None
    licence: str | None = None
    contact: str | None = None
    notes: str | None = None
    synthetic: bool = False
    year: Annotated[int, pydantic.Field(ge=1000, le=9998)] | None = None
    month: Annotated[int, pydantic.Field(ge=1, le=12)] | None = None
    kind: Annotated[Kind, _Lower] | None = None
    earth: Annotated[Earth, _Lower] | None = None
    grid: _Text | None = None
    variables: dict[str, _Contents] = {}
    sectors: dict[
        str, Annotated[_Sector, pydantic.BeforeValidator(lambda v: {"name": v} if isinstance(v, str) else v)]
    ] = {}
    bases: dict[str, _Text] = {}
    options: dict[str, str] = {}


class DescriptionFile(DescribedReader):
    """The reader that a TOML file makes. It goes by the file's name, and its text is kept with each source."""

    def __init__(self, path: Path) -> None:
        self.text = read_text(path)
        with naming(path.name):
            said = _checked(parse_toml(self.text))
            self.pattern = _pattern(said.files) if said.files else None
            self.reader = said.reader and registry.built_in(said.reader).name
            able = [registry.built_in(self.reader)] if self.reader else registry.readers().values()
            settings = {key: meaning for reader in able for key, meaning in reader.settings.items()}
            if unknown := set(said.options) - set(settings):
                raise EmicatError(f"[options] has no {min(unknown)}; it takes {', '.join(settings) or 'nothing'}")
        vars(self).update(name=path.name, settings=settings)
        self.files = said.files
        self.said = Description(
            **{item.name: getattr(said, item.name) for item in fields(Contents)},
            about=About(**said.model_dump(include={item.name for item in fields(About)})),
            year=said.year,
            month=said.month,
            variables={name: Contents(**contents.model_dump()) for name, contents in said.variables.items()},
            sectors={name: Sector(**sector.model_dump()) for name, sector in said.sectors.items()},
            bases=said.bases,
            flags=said.model_dump(include={"kind", "earth", "grid"}, exclude_none=True),
            settings=said.options,
        )

    def description(self, source: Source) -> Description | None:
        if not self.pattern:
            return self.said
        if not (named := self.pattern.fullmatch(source.path.name)):
            return None
        found: dict[str, Any] = named.groupdict()
        found |= {key: int(found[key]) for key in ("year", "month") if key in found}
        about = replace(self.said.about, version=found.pop("version", self.said.about.version))
        return replace(self.said, about=about, **found)

    def general(self, source: Source) -> Reader:
        if found := registry.built_in(self.reader) if self.reader else registry.best_fit(source):
            return found
        raise EmicatError(f'no reader recognises it: name one in {self.name}, as reader = "cf"')

    def recognise(self, source: Source) -> Match:
        if not self.description(source):
            return Match.NO
        able = [registry.built_in(self.reader)] if self.reader else registry.readers().values()
        return Match.DESCRIBED if self.pattern or any(reader.recognise(source) for reader in able) else Match.NO

    def describe(self, source: Source, options: Options) -> About:
        if not self.description(source):
            raise EmicatError(f'its name does not fit files = "{self.files}" in {self.name}')
        return super().describe(source, options)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        general = self.general(source)
        if unknown := {*self.said.settings} - {*general.settings}:
            raise EmicatError(f"the reader {general.name} has no option {min(unknown)}, which {self.name} gives")
        yield from super().read(source, options)
        source.attributes |= {"emicat_description": self.text, "emicat_described_reader": general.name}


def _checked(table: Mapping[str, Any]) -> _File:
    try:
        said = _File.model_validate(table)
    except pydantic.ValidationError as errors:
        first = errors.errors()[0]
        where = ".".join(map(str, first["loc"]))
        cause = "it should be a table, as { key = value }" if first["type"] == "model_type" else first["msg"]
        raise EmicatError(f"{where}{': ' * bool(where)}{cause.removeprefix('Value error, ')}") from None
    if not said.model_fields_set:
        raise EmicatError("it is empty, so it describes nothing")
    for key in _PLACEHOLDERS:
        if f"{{{key}}}" in (said.files or "").lower() and getattr(said, key):
            raise EmicatError(f"it gives {key} twice, as a key and in files")
    return said


def _pattern(files: str) -> re.Pattern[str]:
    """From a file name with `*`, `?` and placeholders such as `{year}`."""
    if "/" in files or "\\" in files:
        raise EmicatError("files is a pattern for file names, with no folder")
    pieces, seen = [], set()
    for piece in re.split(r"(\{[^{}]*\}|\*+|\?)", files):
        if not (piece.startswith("{") and piece.endswith("}")):
            pieces.append(".*?" if piece.startswith("*") else "." if piece == "?" else re.escape(piece))
        elif (key := piece[1:-1].lower()) in _PLACEHOLDERS and key not in seen:
            seen.add(key)
            pieces.append(f"(?P<{key}>{_PLACEHOLDERS[key]})")
        else:
            raise EmicatError(
                f"files has {piece}, and takes each of {', '.join(map('{{{}}}'.format, _PLACEHOLDERS))} once"
            )
    if sum(".*?" in piece or ".+?" in piece for piece in pieces) > _MOST_WILDCARDS:
        raise EmicatError(f"files is past the limit of {_MOST_WILDCARDS} wildcards and placeholders for text")
    return re.compile("".join(pieces), re.I)
