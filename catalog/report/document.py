"""Gathering a report's contents, and filling in its template."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...core.errors import EmicatError, collecting_warnings, require, warn
from ...core.mass_units import mass_unit
from ...core.options import option
from ...core.units import kg_in
from ...etl.export.delivery import deliver
from ...etl.export.staging import staged
from ...etl.progress import Progress, silent
from ...etl.store.activity import Activity, software
from ...etl.store.selection import Selection, resolve
from ...models.database import Database, Row
from ..audit.lineage import lineage
from ..audit.verify import latest_seal
from ..audit.verify import verify as find_problems
from ..check import MISMATCH, NO_DATA, check
from ..plot.subject import Subject, panels_of
from ..selected_area import Area
from ..selected_fields import SelectedField, select_fields
from . import tables
from .graph import lineage_graph

T = TypeVar("T")


def report(
    database: Database,
    ref: str,
    output: str | Path,
    selection: Selection,
    *,
    unit: str = "Tg",
    rows: int = 200,
    verify: bool = True,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Row:
    """Write the page, with at most `rows` rows in a table. Returns how many problems and mismatches it shows.

    The selection narrows the totals and pictures. Checks and provenance are of the whole version.
    """
    jinja2 = require("jinja2", "plot")
    require("matplotlib", "plot")
    mass_unit(unit)
    if rows < 1:
        raise EmicatError(f"{option('rows')} takes 1 or more")
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise EmicatError(f"{output}: a report's name ends in .html")
    with staged(Path(output), overwrite) as stage:
        with collecting_warnings() as messages:
            contents = _contents(database, ref, selection, unit, verify, progress)
        notes = list(dict.fromkeys(messages))
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        environment.filters["shown"] = tables.shown
        template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
        stage.path.write_text(template.render(contents, notes=notes, most=rows), "utf-8", errors="replace")
        parameters = contents["filters"] | {"format": "report", "unit": unit, "rows": rows, "verify": verify}
        deliver(database, stage, Activity("export", parameters, [contents["version"]["version_id"]]))
    for note in notes:
        warn(note)
    problems = None if contents["problems"] is None else len(contents["problems"])
    return {"version": contents["version"]["ref"], "problems": problems, "mismatches": contents["statuses"][MISMATCH]}


def _plain_unit(kg: float) -> str:
    """A unit of this many kg that names no basis."""
    for name in ("g", "kg", "t", "Gg", "Tg", "Pg"):
        if math.isclose(kg_in(name), kg):
            return name
    return f"{kg:.0f} kg"


def _estimates(subject: Subject, fields: list[SelectedField]) -> list[tuple[SelectedField, np.ndarray]]:
    """Each field's amount in the area. The world's needs no bounds."""
    area = subject.area
    area.warn_of_doubts(subject.versions[0], fields)
    return list(area.estimates(fields, bounds=area.geometry is not None).items())


def _contents(database: Database, ref: str, selection: Selection, unit: str, verify: bool, progress: Progress) -> Row:
    from .figures import figures

    kg_per_unit, basis = mass_unit(unit)
    if basis:  # each row names its basis, and checks and mass balances keep their own
        unit = _plain_unit(kg_per_unit)
    version = resolve(database, ref, needs_values=False)
    ref = version["ref"]  # so that a version published meanwhile cannot change what a bare name means
    subject = Subject(database, [version], Area(database, selection), credited=False)
    problems = find_problems(database, ref, progress=progress) if verify else None

    def attempt(what: str, make: Callable[[], list[T]]) -> list[T]:
        """A damaged version still gets its report, which is when it is needed most."""
        if version["purged"]:
            return []
        try:
            return make()
        except Exception as error:
            if not problems:
                raise
            warn(f"{what} could not be made: {error}")
            return []

    kinds = ("emission", "activity", "factor")
    fields = attempt("the totals", lambda: select_fields(database, [version], selection, basis, kinds)[0])
    panels = panels_of([[field for field in fields if field.stored.kind == "emission"]])
    amounts = dict(attempt("the totals", lambda: _estimates(subject, fields)))
    checks = attempt("the checks", lambda: check(database, ref, unit))
    records = lineage(database, version["version_id"])
    return {
        "version": version,
        "cautions": subject.cautions(),
        "filters": {key: value for key, value in asdict(selection).items() if value and value != "auto"},
        "where": subject.area.name,
        "unit": unit,
        "problems": problems,
        "statuses": Counter(row["status"] for row in checks),
        "checks": tables.checks([row for row in checks if row["status"] != NO_DATA]),
        "by_species": tables.by_species(panels, amounts, unit),
        "by_year": tables.by_year(panels, amounts, unit),
        "by_series": tables.by_series(amounts, unit),
        "figures": attempt("the pictures", lambda: figures(subject, panels, progress)),
        "panels": len(panels),
        "graph": lineage_graph(records),
        "records": records,
        "steps": tables.steps(records),
        "factors": tables.of_lineage(records, "factors"),
        "balances": tables.balances(records, unit),
        "sources": sorted(tables.of_lineage(records, "sources"), key=lambda source: not source["warnings"]),
        "made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC by {software()}",
        "seal": latest_seal(database),
    }
