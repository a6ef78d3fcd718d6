"""Mechanisms: each TOML file here is one, in the form that a user's file has too."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core.cited_table import CitedTable
from ...core.errors import EmicatError, naming
from ...core.mechanism import Mechanism
from ...core.options import option
from ..formats.text import load_toml

_FOLDER = Path(__file__).parent
_NMVOC_SHARES = _FOLDER / "shared" / "nmvoc-shares.toml"


@dataclass(frozen=True)
class LoadedMechanism:
    """A mechanism, and the tables that it was read from."""

    name: str
    mechanism: Mechanism
    tables: tuple[CitedTable, ...]


def _shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def shipped_mechanisms() -> list[dict[str, Any]]:
    """A row for each mechanism that comes with emicat."""
    rows = []
    for name, path in _shipped().items():
        mechanism = _read(path)
        about = {"model": mechanism.model, "title": mechanism.title, "species": len(mechanism.species)}
        rows.append({"name": name, **about, "citation": mechanism.citation, "file": str(path)})
    return rows


def load_mechanism(name: str | Path) -> LoadedMechanism:
    """A shipped mechanism by its name, or else a user's file."""
    path = _shipped().get(str(name).lower())
    label = str(name).lower()
    if path is None:
        path = Path(name).expanduser()
        label = path.name
    if not path.is_file():
        raise EmicatError(f"{option('mechanism')} takes {', '.join(_shipped())} or a file, and {name} is neither")
    mechanism, shares = _read(path), _read(_NMVOC_SHARES)
    if not mechanism.species:
        raise EmicatError(f"{path}: a mechanism lists the model's species, as gases and aerosols")
    tables = (
        CitedTable.of_file("mechanism", path, mechanism.citation, label),
        CitedTable.of_file("NMVOC shares", _NMVOC_SHARES, shares.citation, _NMVOC_SHARES.stem),
    )
    return LoadedMechanism(label, replace(mechanism, nmvoc={**shares.nmvoc, **mechanism.nmvoc}), tables)


def _read(path: Path) -> Mechanism:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    given = {key.lower().replace("-", "_"): value for key, value in load_toml(path).items()}
    with naming(path):
        try:
            # Pydantic takes no `config` for a bare dataclass, so it is wrapped in a tuple.
            return TypeAdapter(tuple[Mechanism], config=ConfigDict(extra="forbid")).validate_python([given])[0]
        except ValidationError as error:
            raise EmicatError(_explain(error.errors()[0])) from None


def _explain(problem: Mapping[str, Any]) -> str:
    steps = [f"number {step + 1}" if isinstance(step, int) else step for step in problem["loc"][1:]]
    if problem["type"] == "unexpected_keyword_argument":
        return f"{', '.join(steps)} is not a key of a mechanism; docs/mechanisms.md lists them"
    return f"{', '.join(steps)}: {problem['msg'].lower()}"
