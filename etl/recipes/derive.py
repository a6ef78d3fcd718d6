"""Derived versions: running a recipe on the catalog, and getting a stored one back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import func, select

from ...core.errors import EmicatError, naming, warn
from ...core.field import Field
from ...core.names import check_name
from ...core.options import option
from ...models import tables
from ...models.database import Database, Row
from ..cluster import Workers
from ..progress import Progress, silent
from ..sources.source import About
from ..store.activity import Activity, Balance, Factor
from ..store.field_writer import Submit
from ..store.fields import content_hash, field_digest, unstored_field
from ..store.lease import Lease
from ..store.publish import Draft, SourceRecord, publishing
from ..store.selection import resolve
from . import editions
from .inputs import CatalogInputs
from .pinning import pin
from .recipe import ABOUT, Files, as_toml, check, read_recipe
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
    overrides = {key: value for key, value in {"dataset": dataset, "version": version}.items() if value}
    if isinstance(recipe, Mapping):
        subject, files = "recipe", Files(Path.cwd())
        checked = check({**recipe, **overrides}, files)
        paths = files.read
    else:
        subject = recipe
        checked, paths = read_recipe(Path(recipe), **overrides)
    with naming(subject):
        for key in ("dataset", "version"):
            check_name(checked[key], f"the key {key}")
        inputs = CatalogInputs(database, checked.get("pins", {}))
        pinned = pin(checked, lambda ref: inputs.version(ref)["ref"], inputs.codes)
        pinned["pins"] = {row["ref"]: row["content_hash"] for row in inputs.used_versions()}
        if dry_run:
            return _dry_run(database, pinned, inputs, progress)
        return _publish(database, pinned, inputs, paths, cluster, progress)


def _dry_run(database: Database, pinned: Row, inputs: CatalogInputs, progress: Progress) -> Row:
    about = _about(pinned, inputs.used_versions())
    derivation = run(pinned, inputs, editions.EDITION)
    digest = _hash_of(derivation.fields, progress)
    _warn_if_taken(database, about, digest)
    return {
        "dataset": about.dataset,
        "version": about.version,
        "content_hash": digest,
        "fields": len(derivation.fields),
        "created": False,
        "mass_balance": [mass._asdict() for mass in derivation.masses()],
    }


def _publish(
    database: Database, pinned: Row, inputs: CatalogInputs, paths: list[Path], cluster: Workers, progress: Progress
) -> Row:
    versions = inputs.used_versions()
    about = _about(pinned, versions)
    sources = [SourceRecord.of_file(path, "recipe") for path in paths]
    with publishing(database) as publisher:
        if cluster:
            with cluster.pool() as pool:
                results = pool.run(_on_worker, (publisher.lease(), pinned), progress)
        else:
            derivation = run(pinned, inputs, editions.EDITION)
            with publisher.writer.queue() as submit:
                results = [_store(derivation, submit, task=0, task_count=1, progress=progress)]
        stored = {index: field for result in results for index, field in result.fields.items()}
        fields = [stored[index] for index in sorted(stored)]
        balance = masses([step["op"] for step in pinned["step"]], [result.sums for result in results])
        parameters = pinned | {"step": results[0].steps, editions.KEY: editions.EDITION}
        activity = Activity("derive", parameters, [row["version_id"] for row in versions], factors=results[0].factors)
        activity.balances = [
            Balance(mass.step, mass.op, mass.species, mass.basis, mass.before, mass.after, mass.outside, mass.unit)
            for mass in balance
        ]
        published = publisher.publish(Draft(about, activity, fields, sources))
    return asdict(published) | {"mass_balance": [mass._asdict() for mass in balance]}


def _about(pinned: Row, versions: list[Row]) -> About:
    """The new version's description: what the recipe states, and otherwise what its inputs do."""
    synthetic = pinned.get("synthetic", False) or any(row["synthetic"] for row in versions)
    stated = {key: pinned[key] for key in ABOUT if key in pinned}
    return About(pinned["dataset"], pinned["version"], synthetic=synthetic, **(_inherited(versions) | stated))


def _inherited(versions: list[Row]) -> Row:
    """The inputs' terms of use, citations and notes, which still hold for what is made of them."""
    inherited = {}
    if any(row["licence"] for row in versions):
        licences = [row["licence"] or f"not stated for {row['ref']}" for row in versions]
        inherited["licence"] = "; ".join(dict.fromkeys(licences))
    for key in ("citation", "notes"):
        if lines := [f"From {row['ref']}: {row[key]}" for row in versions if row[key]]:
            inherited[key] = "\n".join(lines)
    return inherited


class _TaskResult(NamedTuple):
    fields: dict[int, Field]  # stored, by their index in the result
    sums: Sums
    factors: list[Factor]  # from the first task only
    steps: list[Row]  # as they are stored


def _store(derivation: Derivation, submit: Submit, task: int, task_count: int, progress: Progress) -> _TaskResult:
    """Store one task's fields: every `task_count`th, from the index `task`."""
    submitted = {}
    for index in range(task, len(derivation.fields), task_count):
        progress(str(derivation.fields[index]), index, len(derivation.fields))
        submitted[index] = submit(derivation.fields[index])
    fields = {index: stored.result() for index, stored in submitted.items()}
    factors = _factors(derivation) if task == 0 else []
    return _TaskResult(fields, derivation.sums(task, task_count), factors, derivation.steps)


def _on_worker(lease: Lease, pinned: Row, task: int, task_count: int) -> _TaskResult:
    with lease.writer() as submit:
        return _store(_run_pinned(lease.database, pinned), submit, task, task_count, silent)


def _run_pinned(database: Database, pinned: Mapping[str, Any], edition: int = editions.EDITION) -> Derivation:
    """It gives the same lazy fields, in the same order, in any process."""
    recipe = check(pinned)
    return run(recipe, CatalogInputs(database, recipe.get("pins", {})), edition)


def replay(database: Database, version: Row) -> str:
    """The content hash that a derived version's stored recipe gives, in its own edition. Nothing is written."""
    return _hash_of(replayed_fields(database, version))


def replayed_fields(database: Database, version: Row) -> list[Field]:
    """The lazy fields that it gives."""
    recipe, edition = _stored(database, version)
    if edition > editions.EDITION:
        raise EmicatError("a later release of emicat made it")
    return _run_pinned(database, recipe, edition).fields


def stored_recipe(database: Database, ref: str) -> Row:
    """The recipe that made a version, with its inputs pinned and its tables inlined. `derive` takes it."""
    recipe, edition = _stored(database, resolve(database, ref, needs_values=False))
    if edition < editions.EDITION:
        warn(f"some steps were corrected since {ref} was made, so deriving it again may give other content")
    return check(recipe)


def recipe_text(database: Database, ref: str) -> str:
    """The stored recipe as TOML."""
    return as_toml(stored_recipe(database, ref))


def _stored(database: Database, version: Row) -> tuple[Row, int]:
    """A version's recipe, and the edition of the steps that made it."""
    with database.session() as session:
        activity = session.get_one(tables.Activity, version["activity_id"])
    if activity.kind != "derive":
        ref = f"{version['dataset']}@{version['version']}"
        raise EmicatError(f"{ref} was not made by a recipe; `emicat provenance {ref}` shows where it came from")
    recipe = dict(activity.parameters)
    edition = recipe.pop(editions.KEY, 1)
    return recipe, edition


def _factors(derivation: Derivation) -> list[Factor]:
    factors = []
    for number, (op, step_factors) in enumerate(zip(derivation.ops, derivation.factors, strict=True), 1):
        for applied in step_factors:
            scope = applied.species, applied.sector, applied.region, applied.period
            factors.append(Factor(number, op, applied.factor, *scope, applied.inputs, applied.source))
    return factors


def _hash_of(fields: list[Field], progress: Progress = silent) -> str:
    digests = []
    for done, field in enumerate(fields):
        progress(str(field), done, len(fields))
        digests.append(field_digest(unstored_field(field)))
    return content_hash(digests)


def _warn_if_taken(database: Database, about: About, digest: str) -> None:
    """Warn if the label belongs to other content, or to a retracted version."""
    query = (
        select(tables.Version)
        .join(tables.Version.dataset)
        .where(func.lower(tables.Dataset.name) == func.lower(about.dataset))
        .where(func.lower(tables.Version.label) == func.lower(about.version))
    )
    with database.session() as session:
        existing = session.scalar(query)
        if existing and (existing.content_hash != digest or existing.retraction):
            ref = f"{about.dataset}@{about.version}"
            warn(f"the label {ref} is taken: storing this will need another, with {option('version')}")
