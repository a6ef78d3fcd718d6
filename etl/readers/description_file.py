"""A user's description of an inventory, in TOML. docs/adding-readers.md lists its keys."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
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
        if unknown := set(lowered) - set(cls.model_fields):
            key = min(unknown)
            close = get_close_matches(key, list(cls.model_fields), 1)
            hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(cls.model_fields)}"
            raise ValueError(f"there is no key {key[:40]!r}; {hint}")
        if isinstance(lowered.get("version"), float):
            raise ValueError('put the version in quotes, as version = "1.10"')
        return lowered


class _Sector(_Table):
    name: _Text | None = None
    surface: Annotated[Surface, _Lower] | None = None


def _sector_table(given: Any) -> Any:
    """A sector may be given as its name alone."""
    if isinstance(given, str):
        return {"name": given}
    return given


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
    sectors: dict[str, Annotated[_Sector, pydantic.BeforeValidator(_sector_table)]] = {}
    bases: dict[str, _Text] = {}
    options: dict[str, str] = {}


class DescriptionFile(DescribedReader):
    """The reader that a TOML file makes. It goes by the file's name, and its text is kept with each source."""

    def __init__(self, path: Path) -> None:
        self.text = read_text(path)
        with naming(path.name):
            stated = _checked(parse_toml(self.text))
            self.pattern = _pattern(stated.files) if stated.files else None
            self.reader = registry.built_in(stated.reader).name if stated.reader else None
            settings = {key: meaning for reader in self._candidates() for key, meaning in reader.settings.items()}
            if unknown := set(stated.options) - set(settings):
                raise EmicatError(f"[options] has no {min(unknown)}; it takes {', '.join(settings) or 'nothing'}")
        vars(self).update(name=path.name, settings=settings)  # other readers have these on their class
        self.files = stated.files
        self._description = Description(
            **{item.name: getattr(stated, item.name) for item in fields(Contents)},
            about=About(**stated.model_dump(include={item.name for item in fields(About)})),
            year=stated.year,
            month=stated.month,
            variables={name: Contents(**contents.model_dump()) for name, contents in stated.variables.items()},
            sectors={name: Sector(**sector.model_dump()) for name, sector in stated.sectors.items()},
            bases=stated.bases,
            flags=stated.model_dump(include={"kind", "earth", "grid"}, exclude_none=True),
            settings=stated.options,
        )

    def description(self, source: Source) -> Description | None:
        if not self.pattern:
            return self._description
        named = self.pattern.fullmatch(source.path.name)
        if not named:
            return None
        found: dict[str, Any] = named.groupdict()
        for key in ("year", "month"):
            if key in found:
                found[key] = int(found[key])
        about = replace(self._description.about, version=found.pop("version", self._description.about.version))
        return replace(self._description, about=about, **found)

    def general(self, source: Source) -> Reader:
        if self.reader:
            return registry.built_in(self.reader)
        if found := registry.best_fit(source):
            return found
        raise EmicatError(f'no reader recognises it: name one in {self.name}, as reader = "cf"')

    def recognise(self, source: Source) -> Match:
        if not self.description(source):
            return Match.NO
        if self.pattern or any(reader.recognise(source) for reader in self._candidates()):
            return Match.DESCRIBED
        return Match.NO

    def describe(self, source: Source, options: Options) -> About:
        if not self.description(source):
            raise EmicatError(f'its name does not fit files = "{self.files}" in {self.name}')
        return super().describe(source, options)

    def read(self, source: Source, options: Options) -> Iterator[Field]:
        general = self.general(source)
        if unknown := set(self._description.settings) - set(general.settings):
            raise EmicatError(f"the reader {general.name} has no option {min(unknown)}, which {self.name} gives")
        yield from super().read(source, options)
        source.attributes |= {"emicat_description": self.text, "emicat_described_reader": general.name}

    def _candidates(self) -> Iterable[Reader]:
        """The readers that may do the reading."""
        if self.reader:
            return [registry.built_in(self.reader)]
        return registry.readers().values()


def _checked(table: Mapping[str, Any]) -> _File:
    try:
        stated = _File.model_validate(table)
    except pydantic.ValidationError as errors:
        raise EmicatError(_first_fault(errors)) from None
    if not stated.model_fields_set:
        raise EmicatError("it is empty, so it describes nothing")
    for key in _PLACEHOLDERS:
        if f"{{{key}}}" in (stated.files or "").lower() and getattr(stated, key):
            raise EmicatError(f"it gives {key} twice, as a key and in files")
    return stated


def _first_fault(errors: pydantic.ValidationError) -> str:
    first = errors.errors()[0]
    cause = first["msg"].removeprefix("Value error, ")
    if first["type"] == "model_type":
        cause = "it should be a table, as { key = value }"
    if key := ".".join(map(str, first["loc"])):
        return f"{key}: {cause}"
    return cause


def _pattern(files: str) -> re.Pattern[str]:
    """From a file name with `*`, `?` and placeholders such as `{year}`."""
    if "/" in files or "\\" in files:
        raise EmicatError("files is a pattern for file names, with no folder")
    pieces = []
    unused = dict(_PLACEHOLDERS)
    for piece in re.split(r"(\{[^{}]*\}|\*+|\?)", files):
        if piece.startswith("{") and piece.endswith("}"):
            key = piece[1:-1].lower()
            if key not in unused:
                placeholders = ", ".join("{" + name + "}" for name in _PLACEHOLDERS)
                raise EmicatError(f"files has {piece}, and takes each of {placeholders} once")
            pieces.append(f"(?P<{key}>{unused.pop(key)})")
        elif piece.startswith("*"):
            pieces.append(".*?")
        elif piece == "?":
            pieces.append(".")
        else:
            pieces.append(re.escape(piece))
    if sum(".*?" in piece or ".+?" in piece for piece in pieces) > _MOST_WILDCARDS:
        raise EmicatError(f"files is past the limit of {_MOST_WILDCARDS} wildcards and placeholders for text")
    return re.compile("".join(pieces), re.I)
