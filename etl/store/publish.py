"""Making versions: all of one at once, or nothing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from sqlalchemy import func, select

from ...core.double_counting import refuse_double_counts
from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.names import check_name, natural
from ...models import tables
from ...models.database import Database, Lock, Row, Transaction
from ..checksum import sha256_of, size_of
from ..sources.source import About, StatedTotal
from .activity import Activity, add_rows, log, plain
from .fields import FieldWriter, content_hash, field_row
from .lease import Lease
from .regions import RegionalTotals
from .sweep import sweep


@dataclass(eq=False)
class SourceRecord:
    """A file that went into a version: a row of `emicat.source`."""

    name: str
    size: int
    sha256: str
    path: str
    reader: str
    archive_sha256: str | None = None
    options: Row = field(default_factory=dict)
    units: list[str] = field(default_factory=list)
    attributes: Row = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stated_totals: list[StatedTotal] = field(default_factory=list)

    @classmethod
    def of_file(cls, path: Path, reader: str, options: Row | None = None) -> SourceRecord:
        """For a file that is read where it lies: a recipe, a table or a set of regions."""
        return cls(path.name, size_of(path), sha256_of(path), str(path), reader, options=options or {})


@dataclass
class Draft:
    """A version that is about to be published. Its fields have been through `FieldWriter.put`."""

    about: About
    activity: Activity
    fields: list[Field] = field(default_factory=list)
    sources: list[SourceRecord] = field(default_factory=list)
    origins: dict[Field, SourceRecord | int] = field(default_factory=dict)  # a new source, or a stored one's id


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
        self.untidy = False  # whether rasters may have been stored that no field will hold

    def lease(self) -> Lease:
        """What workers need to store fields for this transaction to publish."""
        [own] = self.transaction.connection.execute("SELECT pg_current_xact_id()::text AS id")
        self.untidy = True
        return Lease(self.database, own["id"])

    def publish(self, draft: Draft) -> Published:
        """Write the version's rows. From here to the commit, no other version can be published."""
        name, label = (check_name(draft.about.dataset, "--dataset"), check_name(draft.about.version, "--version"))
        if not draft.fields:
            raise EmicatError(f"{name}@{label} would have no fields")
        origins = [draft.origins.get(one) for one in draft.fields]
        refuse_double_counts(draft.fields, [o.name if isinstance(o, SourceRecord) else "a field" for o in origins])
        rows = [field_row(one) for one in draft.fields]
        digest = content_hash(row["digest"] for row in rows)

        connection, session = self.transaction.connection, self.transaction.session
        Lock.REGIONS.hold(connection, shared=True)
        RegionalTotals(connection).complete([row["raster_id"] for row in rows if row["kind"] == "emission"])
        Lock.PUBLISH.hold(connection)
        dataset = self._dataset(name, draft.about.synthetic)
        if known := self._known(dataset, label, digest, draft.about):
            return Published(dataset.name, known, digest, len(rows), created=False)

        self._warn_if_older(dataset.name, label)
        activity_id = log(connection, draft.activity)
        about = {k: v for k, v in asdict(draft.about).items() if k not in ("dataset", "version", "synthetic")}
        version = tables.Version(
            dataset_id=dataset.id, label=label, content_hash=digest, activity_id=activity_id, **plain(about)
        )
        session.add(version)
        source_ids = {source: add_source(self.transaction, activity_id, source) for source in draft.sources}
        session.flush()
        for one, row, origin in zip(draft.fields, rows, origins, strict=True):
            source_id = source_ids[origin] if isinstance(origin, SourceRecord) else origin
            row |= {"version_id": version.id, "source_id": source_id, "period": one.period}
            row["grid_id"] = self.writer.rasters.grid_id(one.grid)
        add_rows(connection, "field", rows)
        self.changed = True
        return Published(dataset.name, label, digest, len(rows), created=True)

    def _dataset(self, name: str, synthetic: bool) -> tables.Dataset:
        session = self.transaction.session
        dataset = session.scalar(select(tables.Dataset).where(func.lower(tables.Dataset.name) == func.lower(name)))
        if dataset is None:
            session.add(dataset := tables.Dataset(name=name, synthetic=synthetic))
            session.flush()
        elif dataset.synthetic != synthetic:
            held = "synthetic data, and this is not" if dataset.synthetic else "real data, and this is synthetic"
            raise EmicatError(f"the dataset {dataset.name} holds {held}: give it another name with --dataset")
        return dataset

    def _known(self, dataset: tables.Dataset, label: str, digest: str, about: About) -> str | None:
        """The label as stored, if this content already has it. Other content under it is refused."""
        known = self.transaction.connection.execute(
            "SELECT * FROM emicat.versions WHERE lower(dataset) = lower(%s) AND lower(version) = lower(%s)",
            [dataset.name, label],
        ).fetchone()
        if known and (known["retracted"] is not None or known["content_hash"] != digest):
            state = "holds other content" if known["retracted"] is None else "was retracted"
            raise EmicatError(
                f"{dataset.name}@{known['version']} {state}, and a version never changes: give a new label "
                "with --version (and --extend to add to the old one)"
            )
        described = ("title", "citation", "doi", "licence", "contact", "notes")
        if known and (other := [key for key in described if plain(getattr(about, key)) not in (None, known[key])]):
            warn(f"{dataset.name}@{label} keeps the {' and '.join(other)} that it has: a change needs a new --version")
        return known["version"] if known else None

    def _warn_if_older(self, dataset: str, label: str) -> None:
        query = "SELECT version FROM emicat.versions WHERE dataset = %s AND is_latest"
        for row in self.transaction.connection.execute(query, [dataset]):
            new, old = natural(label), natural(row["version"])
            if len(new) > 1 and len(old) > 1 and new[0] == old[0] and new < old:
                warn(
                    f"{dataset}@{label} looks older than {row['version']}, but was published last and is now the latest"
                )


def add_source(transaction: Transaction, activity_id: int, source: SourceRecord) -> int:
    columns = plain(source)
    stated = columns.pop("stated_totals")
    transaction.session.add(row := tables.Source(activity_id=activity_id, **columns))
    transaction.session.flush()
    add_rows(transaction.connection, "stated_total", [total | {"source_id": row.id} for total in stated])
    return row.id


@contextmanager
def publishing(database: Database) -> Iterator[Publisher]:
    """One transaction for storing and publishing. If no new version comes of it, it leaves no trace."""
    sweep(database)
    publisher = None
    try:
        with database.transaction() as transaction:
            Lock.CONTENT.hold(transaction.connection, shared=True)
            yield (publisher := Publisher(database, transaction))
            if not publisher.changed:
                transaction.connection.rollback()
    finally:
        if publisher and publisher.untidy:
            with suppress(EmicatError):  # the next write sweeps too
                sweep(database)
