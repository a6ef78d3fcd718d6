"""Making versions: all of one at once, or nothing. Only the rows of fields, which are many, bypass the models."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from sqlalchemy import func, select

from ...core.double_counting import refuse_double_counts
from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.names import check_name, natural
from ...core.options import option
from ...models import tables
from ...models.database import Database, Lock, Row, Transaction
from ..sources.source import About
from .activity import Activity, add_rows, plain
from .field_writer import FieldWriter
from .fields import content_hash, field_row
from .lease import Lease
from .records import SourceRecord, add_activity, add_sources
from .regions import RegionalTotals
from .sweep import sweep

__all__ = ["Draft", "Published", "Publisher", "SourceRecord", "publishing"]

_DESCRIPTIONS = ("title", "citation", "doi", "licence", "contact", "notes")


@dataclass
class Draft:
    """A version that is about to be published. Its fields have been through `FieldWriter.queue`."""

    about: About
    activity: Activity
    fields: list[Field] = dataclasses.field(default_factory=list)
    sources: list[SourceRecord] = dataclasses.field(default_factory=list)
    # For each field that was read from a file: a new source, or a stored one's id.
    origins: dict[Field, SourceRecord | int] = dataclasses.field(default_factory=dict)

    def source_name(self, field: Field) -> str:
        """What to call the field's origin in a message."""
        origin = self.origins.get(field)
        if isinstance(origin, SourceRecord):
            return origin.name
        return "a field"


@dataclass(frozen=True)
class Published:
    dataset: str
    version: str
    content_hash: str
    fields: int
    created: bool  # false if the catalog already held this very content under this label

    @property
    def ref(self) -> str:
        return f"{self.dataset}@{self.version}"


class Publisher:
    """Stores fields, then publishes them. Others see nothing until `publishing` ends."""

    def __init__(self, database: Database, transaction: Transaction) -> None:
        self.database, self.transaction = database, transaction
        self.writer = FieldWriter(database, transaction.connection)
        self.changed = False
        self.needs_sweep = False  # whether rasters may have been stored that no field will hold

    def lease(self) -> Lease:
        """What workers need to store fields for this transaction to publish."""
        [own] = self.transaction.connection.execute("SELECT pg_current_xact_id()::text AS id")
        self.needs_sweep = True
        return Lease(self.database, own["id"])

    def publish(self, draft: Draft) -> Published:
        """Write the version's rows. From here to the commit, no other version can be published."""
        name = check_name(draft.about.dataset, option("dataset"))
        label = check_name(draft.about.version, option("version"))
        if not draft.fields:
            raise EmicatError(f"{name}@{label} would have no fields")
        refuse_double_counts(draft.fields, [draft.source_name(field) for field in draft.fields])
        rows = [field_row(field) for field in draft.fields]
        digest = content_hash(row["digest"] for row in rows)

        connection = self.transaction.connection
        Lock.REGIONS.hold(connection, shared=True)
        RegionalTotals(connection).complete([row["raster_id"] for row in rows if row["kind"] == "emission"])
        Lock.PUBLISH.hold(connection)
        dataset = self._find_or_add_dataset(name, draft.about.synthetic)
        if existing := self._find_version(dataset, label):
            _refuse_change(existing, digest)
            _warn_of_other_description(existing, draft.about)
            return Published(dataset.name, existing.label, digest, len(rows), created=False)

        self._warn_if_older(dataset, label)
        version = self._add_version(draft, dataset, label, digest)
        self._add_fields(draft, version, rows)
        self.changed = True
        return Published(dataset.name, label, digest, len(rows), created=True)

    def _find_or_add_dataset(self, name: str, synthetic: bool) -> tables.Dataset:
        session = self.transaction.session
        dataset = session.scalar(select(tables.Dataset).where(func.lower(tables.Dataset.name) == func.lower(name)))
        if dataset is None:
            dataset = tables.Dataset(name=name, synthetic=synthetic)
            session.add(dataset)
            session.flush()
        elif dataset.synthetic != synthetic:
            held = "synthetic data, and this is not" if dataset.synthetic else "real data, and this is synthetic"
            raise EmicatError(f"the dataset {dataset.name} holds {held}: give it another name with {option('dataset')}")
        return dataset

    def _find_version(self, dataset: tables.Dataset, label: str) -> tables.Version | None:
        same_label = func.lower(tables.Version.label) == func.lower(label)
        return self.transaction.session.scalar(select(tables.Version).filter_by(dataset=dataset).where(same_label))

    def _warn_if_older(self, dataset: tables.Dataset, label: str) -> None:
        latest = self.transaction.session.scalar(
            select(tables.Version.label)
            .where(tables.Version.dataset == dataset, ~tables.Version.retraction.has())
            .order_by(tables.Version.id.desc())
            .limit(1)
        )
        if latest is not None and _looks_older(label, latest):
            warn(f"{dataset.name}@{label} looks older than {latest}, but was published last and is now the latest")

    def _add_version(self, draft: Draft, dataset: tables.Dataset, label: str, digest: str) -> tables.Version:
        version = tables.Version(
            activity_id=add_activity(self.transaction, draft.activity),
            dataset=dataset,
            label=label,
            content_hash=digest,
            inventory=plain(draft.about.inventory),
            **{key: plain(getattr(draft.about, key)) for key in _DESCRIPTIONS},
        )
        self.transaction.session.add(version)
        self.transaction.session.flush()
        return version

    def _add_fields(self, draft: Draft, version: tables.Version, rows: list[Row]) -> None:
        """Write the draft's sources, and its fields' `rows` with their links to version, source and grid."""
        new_ids = add_sources(self.transaction, version.activity_id, draft.sources)
        source_ids = dict(zip(draft.sources, new_ids, strict=True))
        for field, row in zip(draft.fields, rows, strict=True):
            origin = draft.origins.get(field)
            row["source_id"] = source_ids[origin] if isinstance(origin, SourceRecord) else origin
            row["version_id"] = version.id
            row["grid_id"] = self.writer.rasters.grid_id(field.grid)
            row["period"] = field.period
        add_rows(self.transaction.connection, "field", rows)


def _refuse_change(version: tables.Version, digest: str) -> None:
    """A label that is taken can be published again only with the same content."""
    if version.retraction is not None:
        state = "was retracted"
    elif version.content_hash != digest:
        state = "holds other content"
    else:
        return
    raise EmicatError(
        f"{version.dataset.name}@{version.label} {state}, and a version never changes: give a new label "
        f"with {option('version')} (and {option('extend')} to add to the old one)"
    )


def _warn_of_other_description(version: tables.Version, about: About) -> None:
    differing = [key for key in _DESCRIPTIONS if plain(getattr(about, key)) not in (None, getattr(version, key))]
    if differing:
        warn(
            f"{version.dataset.name}@{about.version} keeps the {' and '.join(differing)} that it has: "
            f"a change needs a new {option('version')}"
        )


def _looks_older(label: str, other: str) -> bool:
    """Only numbered labels with the same prefix, such as v9 and v10, can be compared."""
    key, other_key = natural(label), natural(other)
    both_numbered = len(key) > 1 and len(other_key) > 1
    return both_numbered and key[0] == other_key[0] and key < other_key


@contextmanager
def publishing(database: Database) -> Iterator[Publisher]:
    """One transaction for storing and publishing. If no new version comes of it, it leaves no trace."""
    sweep(database)
    publisher = None
    try:
        with database.transaction() as transaction:
            Lock.CONTENT.hold(transaction.connection, shared=True)
            publisher = Publisher(database, transaction)
            yield publisher
            if not publisher.changed:
                transaction.connection.rollback()
    finally:
        if publisher and publisher.needs_sweep:
            with suppress(EmicatError):  # the next write sweeps too
                sweep(database)
