"""Derived versions: running a recipe on the catalog, and getting a stored one back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from shapely.geometry.base import BaseGeometry

from ...core.errors import EmicatError, naming, warn
from ...core.field import Field
from ...core.geometry import Region
from ...core.names import check_name
from ...models.database import Database, Row
from ..cluster import Workers
from ..progress import Progress, silent
from ..sources.source import About
from ..store.activity import Activity, Balance, Factor
from ..store.fields import content_hash, field_digest, load_fields, version_rows
from ..store.lease import Lease
from ..store.publish import Draft, SourceRecord, publishing
from ..store.rasters import unstored
from ..store.region_lookup import find_regions
from ..store.regions import load_land, load_set
from ..store.selection import Selection, resolve
from .recipe import ABOUT, Files, as_toml, check, pin, read_recipe
from .run import Derivation, Sums, masses, run

Recipe = str | Path | Mapping[str, Any]


def derive(
    database: Database,
    recipe: Recipe,
    *,
    dry_run: bool = False,
    dataset: str | None = None,
    version: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Row:
    """Make a version from a recipe's file, or from its keys as a dict. A dry run writes nothing, and uses no workers.

    The result has `dataset`, `version`, `content_hash`, `fields`, `created`, and the rows of `mass_balance`.
    """
    cluster = Workers(workers, scheduler)
    named = {key: value for key, value in {"dataset": dataset, "version": version}.items() if value}
    if isinstance(recipe, Mapping):
        files = Files(Path.cwd())
        checked, paths = check({**recipe, **named}, files), files.read
    else:
        checked, paths = read_recipe(Path(recipe), **named)
    with naming("recipe" if isinstance(recipe, Mapping) else recipe):
        for key in ("dataset", "version"):
            check_name(checked[key], f"the key {key}")
        inputs = _Inputs(database, checked.get("pins", {}))
        pinned = pin(checked, lambda ref: inputs.version(ref)["ref"], inputs.codes)
        versions = list({row["ref"]: row for row in inputs.versions.values()}.values())
        pinned["pins"] = {row["ref"]: row["content_hash"] for row in versions}
        synthetic = pinned.get("synthetic", False) or any(row["synthetic"] for row in versions)
        said = _inherited(versions) | {key: pinned[key] for key in ABOUT if key in pinned}
        about = About(pinned["dataset"], pinned["version"], synthetic=synthetic, **said)
        if dry_run:
            derivation = run(pinned, inputs)
            digest = _hash_of(derivation.fields, progress)
            _warn_if_taken(database, about, digest)
            made = {"dataset": about.dataset, "version": about.version, "content_hash": digest}
            made |= {"fields": len(derivation.fields), "created": False}
            return made | {"mass_balance": [mass._asdict() for mass in derivation.masses()]}
        sources = [SourceRecord.of_file(path, "recipe") for path in paths]
        with publishing(database) as publisher:
            if cluster:
                with cluster.pool() as pool:
                    shares = pool.run(_on_worker, (publisher.lease(), pinned), progress)
            else:
                shares = [_store(run(pinned, inputs), publisher.writer.put, 0, 1, progress)]
            stored = {place: field for share in shares for place, field in share.fields.items()}
            balance = masses([step["op"] for step in pinned["step"]], [share.sums for share in shares])
            activity = Activity("derive", pinned, [row["version_id"] for row in versions], factors=shares[0].factors)
            activity.balances = [Balance(**{k: v for k, v in m._asdict().items() if k != "kind"}) for m in balance]
            published = publisher.publish(Draft(about, activity, [stored[place] for place in sorted(stored)], sources))
        return asdict(published) | {"mass_balance": [mass._asdict() for mass in balance]}


def _inherited(versions: list[Row]) -> Row:
    """The inputs' terms of use, citations and notes, which still hold for what is made of them."""
    said = {}
    if any(row["licence"] for row in versions):
        said["licence"] = "; ".join(dict.fromkeys(row["licence"] or f"not stated for {row['ref']}" for row in versions))
    for key in ("citation", "notes"):
        if lines := [f"From {row['ref']}: {row[key]}" for row in versions if row[key]]:
            said[key] = "\n".join(lines)
    return said


class _Share(NamedTuple):
    fields: dict[int, Field]  # stored, by their place in the result
    sums: Sums
    factors: list[Factor]  # from the first share only


def _store(
    derivation: Derivation, put: Callable[[Field], Field], share: int, shares: int, progress: Progress
) -> _Share:
    fields = {}
    for place in range(share, len(derivation.fields), shares):
        progress(str(derivation.fields[place]), place, len(derivation.fields))
        fields[place] = put(derivation.fields[place])
    return _Share(fields, derivation.sums(share, shares), [] if share else _factors(derivation))


def _on_worker(lease: Lease, pinned: Row, share: int, shares: int) -> _Share:
    with lease.writer() as put:
        return _store(_run_pinned(lease.database, pinned), put, share, shares, silent)


def _run_pinned(database: Database, pinned: Mapping[str, Any]) -> Derivation:
    """It gives the same lazy fields, in the same order, in any process."""
    recipe = check(pinned)
    return run(recipe, _Inputs(database, recipe.get("pins", {})))


def replay(database: Database, version: Row) -> str:
    """The content hash that a derived version's stored recipe gives today. Nothing is written."""
    return _hash_of(_run_pinned(database, _stored(database, version)).fields)


def stored_recipe(database: Database, ref: str) -> Row:
    """The recipe that made a version, with its inputs pinned and its tables inlined. `derive` takes it."""
    return check(_stored(database, resolve(database, ref, needs_values=False)))


def recipe_text(database: Database, ref: str) -> str:
    """The stored recipe as TOML."""
    return as_toml(stored_recipe(database, ref))


def _stored(database: Database, version: Row) -> Row:
    [made] = database.rows("SELECT kind, parameters FROM emicat.activity WHERE id = %(activity_id)s", version)
    if made["kind"] != "derive":
        ref = f"{version['dataset']}@{version['version']}"
        raise EmicatError(f"{ref} was not made by a recipe; `emicat provenance {ref}` shows where it came from")
    return made["parameters"]


def _factors(derivation: Derivation) -> list[Factor]:
    return [
        Factor(number, op, one.factor, one.species, one.sector, one.region, one.period, one.inputs, one.source)
        for number, (op, applied) in enumerate(zip(derivation.ops, derivation.factors, strict=True), 1)
        for one in applied
    ]


def _hash_of(fields: list[Field], progress: Progress = silent) -> str:
    digests = []
    for done, field in enumerate(fields):
        progress(str(field), done, len(fields))
        hashed = partial(unstored, field.grid)
        digests.append(field_digest(replace(field.map_properties(hashed), values=hashed(field.values))))
    return content_hash(digests)


def _warn_if_taken(database: Database, about: About, digest: str) -> None:
    if database.rows(
        "SELECT FROM emicat.versions WHERE lower(dataset) = lower(%s) AND lower(version) = lower(%s) "
        "AND (content_hash <> %s OR retracted IS NOT NULL)",
        [about.dataset, about.version, digest],
    ):
        warn(f"the label {about.dataset}@{about.version} is taken: storing this will need another, with --version")


class _Inputs:
    """The versions and regions that a recipe names, each looked up once."""

    def __init__(self, database: Database, pins: Mapping[str, str]) -> None:
        self.database = database
        self.pins = {ref.casefold(): digest for ref, digest in pins.items()}
        self.versions: dict[str, Row] = {}
        self.codes, self.region, self.land = cache(self._codes), cache(self._region), cache(self._land)
        self._set = cache(lambda set_id: load_set(database.connection, set_id))

    def version(self, ref: str) -> Row:
        if ref not in self.versions:
            row = resolve(self.database, ref)
            if self.pins.get(row["ref"].casefold(), row["content_hash"]) != row["content_hash"]:
                raise EmicatError(f"{row['ref']} in this catalog is not the content that the key pins names")
            self.versions[ref] = self.versions[row["ref"]] = row
        return self.versions[ref]

    def fields(self, ref: str) -> list[Field]:
        """In the order of their digests, so that sums do not depend on the order in which they were stored."""
        rows = version_rows(self.database, self.version(ref)["version_id"])
        return load_fields(self.database, sorted(rows, key=lambda row: (row["period"][0].lower, row["digest"])))

    def _codes(self, within: str | None, name: str | None) -> list[str]:
        try:
            rows = find_regions(self.database, Selection(regions=within, region=name))
        except EmicatError as error:
            raise EmicatError(str(error).replace("--regions", "the key regions")) from error
        return [f"{row['set_name']}:{row['code']}" for row in rows]

    def _region(self, code: str) -> Region:
        [row] = find_regions(self.database, Selection(region=code))
        with self.database.errors():
            return replace(self._set(row["region_set_id"]).regions[row["position"] - 1], code=code)

    def _land(self) -> BaseGeometry:
        with self.database.errors():
            return load_land(self.database.connection)
