"""Several names in one text, with commas between, where a name may itself hold a comma."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ...core.countries import iso_code
from ...core.errors import EmicatError
from ...core.names import listed
from ...core.options import option
from ...core.species import known_species
from ...models.database import Database
from .selection import Selection

_MOST_PIECES = 8  # of one name within a list
_NAMES = {
    "species": "SELECT DISTINCT species AS name FROM emicat.field WHERE strpos(species, ',') > 0",
    "sector": "SELECT DISTINCT sector AS name FROM emicat.field WHERE strpos(sector, ',') > 0",
    "region": """
        SELECT spelling AS name FROM emicat.region AS r JOIN emicat.region_set AS s ON s.id = r.region_set_id,
             unnest(ARRAY[r.code, r.name, s.name || ':' || r.code]) AS spelling
        WHERE strpos(spelling, ',') > 0
    """,
}
_OTHER_SPELLINGS: dict[str, Callable[[str], str | None]] = {"species": known_species, "region": iso_code}


def with_lists_split(database: Database, selection: Selection) -> Selection:
    """The selection with one name in each item. A comma stays where the catalog knows the name that holds it."""
    for key in _NAMES:
        texts = listed(getattr(selection, key))
        if any("," in text for text in texts):
            held = {_plain(row["name"]) for row in database.rows(_NAMES[key])}  # pyright: ignore[reportArgumentType]
            selection = replace(selection, **{key: [name for text in texts for name in _split(key, text, held)]})
    return selection


def _split(key: str, text: str, held: set[str]) -> list[str]:
    """The longest run of pieces that makes a name is taken first."""
    if _plain(text) in held:
        return [text]
    pieces, names = text.split(","), []
    if not all(piece.strip() for piece in pieces):
        raise EmicatError(f"{option(key)} has an empty item in {text!r}")
    while pieces:
        length = min(len(pieces), _MOST_PIECES)
        while length > 1 and not _is_name(key, pieces[:length], held):
            length -= 1
        names.append(",".join(pieces[:length]).strip())
        del pieces[:length]
    return names


def _is_name(key: str, pieces: list[str], held: set[str]) -> bool:
    name = ",".join(pieces)
    if _plain(name) in held:
        return True
    known = _OTHER_SPELLINGS.get(key)
    # Other spellings ignore punctuation, so two names may read as one: `Guinea,Bissau` is one, but `CU,BA` two.
    return known is not None and bool(known(name)) and not all(known(piece) for piece in pieces)


def _plain(name: str) -> str:
    return name.strip().lower().replace("_", " ").replace("-", " ")
