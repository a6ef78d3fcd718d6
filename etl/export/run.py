"""Export: stored fields, regridded and assembled into variables, through a writer into files."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, fields, replace
from datetime import UTC, datetime
from functools import partial
from itertools import count
from pathlib import Path

from ...core.errors import EmicatError, warn
from ...core.options import setting
from ...core.output_variables import Variable
from ...models.database import Database, Row
from .. import writers
from ..cluster import SERIAL, Workers
from ..progress import Progress, silent
from ..sources.source import SYNTHETIC_MARK
from ..store.activity import Activity, Balance, software
from ..store.selection import Selection, resolve
from .assemble import assemble
from .config import Config, Target, configure
from .coverage import coverage, warn_of_partial_coverage
from .delivery import deliver
from .lookups import with_lookups
from .mass_balance import left_out, mass_balance
from .read_ahead import ReadAhead
from .region_cut import country_mark
from .regrid import Regridded, regrid_selection
from .spill import SpilledField, spill
from .staging import Stage, staged, writing

__all__ = ["Target", "export"]


def export(
    database: Database,
    ref: str,
    output: str | Path,
    selection: Selection,
    target: Target,
    overwrite: bool = False,
    progress: Progress = silent,
    workers: Workers = SERIAL,
) -> list[Row]:
    """Write the files and log them. Returns the mass in, out and outside the domain for each species."""
    config = configure(target)
    writer = writers.choose(config.format, Path(output))
    writers.warn_of_ending(config.format, Path(output))
    config = replace(config, format=writer.name)
    _check_settings(config, writer)
    version = resolve(database, ref)
    config = with_lookups(config, database, version)
    [clock] = database.rows("SELECT now()")
    activity = Activity("export", {}, [version["version_id"]], started_at=clock["now"])
    with staged(Path(output), overwrite) as stage:
        attributes = _attributes(version, activity, config) | country_mark(database, selection)
        job = _Job(database, version, selection, config, stage, attributes)
        if workers:
            rows, grid_digest = _write_on_workers(job, workers, progress)
        else:
            with ReadAhead(database) as ahead:
                rows, grid_digest = _write(job, job.regrid(ahead), progress)
        if not any(row["kg_out"] for row in rows) and any(row["kg_outside"] for row in rows):
            warn("none of the mass lies within the output's domain")
        activity.parameters = _parameters(selection, config) | {"grid_digest": grid_digest}
        activity.balances = [_balance(row) for row in rows]
        deliver(database, stage, activity)
    return rows


@dataclass(frozen=True)
class _Job:
    database: Database
    version: Row
    selection: Selection
    config: Config
    stage: Stage
    attributes: dict[str, str]

    def regrid(self, ahead: ReadAhead | None = None) -> Regridded:
        return regrid_selection(self.database, self.version, self.selection, self.config, ahead)


def _check_settings(config: Config, writer: writers.Writer) -> None:
    if unknown := set(config.settings) - set(writer.settings):
        message = f"the format {writer.name} has no {setting(min(unknown), keyword='settings')}"
        if writer.settings:
            message += f"; it takes {', '.join(writer.settings)}"
        raise EmicatError(message)


def _write(job: _Job, regridded: Regridded, progress: Progress) -> tuple[list[Row], str]:
    """Returns the mass balance, and the digest of the output's grid."""
    config, stage = job.config, job.stage
    writer = writers.choose(config.format, stage.target)
    with tempfile.TemporaryFile(dir=stage.scratch) as scratch:
        assembly = assemble(regridded, job.selection.during, config, writer, scratch)
        warn_of_partial_coverage(regridded, config.grid)
        request = writers.Request(
            attributes=job.attributes,
            units=config.units,
            earth=config.earth or "sphere",
            settings=config.writer_settings,
            domain=regridded.domain,
            destination=stage.target,
            chemistry=assembly.chemistry,
            sectors=config.lookups.sectors,
            coverage=coverage(regridded),
        )
        _report_to(progress, assembly.variables)
        if isinstance(writer, writers.VariableWriter):
            writer.write_variables(assembly.variables, stage.path, request)
        else:
            writer.write([field for variable in assembly.variables for field in variable.fields()], stage.path, request)
        return mass_balance(assembly), regridded.domain.grid.digest


def _write_on_workers(job: _Job, workers: Workers, progress: Progress) -> tuple[list[Row], str]:
    """As `_write`. All the workers regrid, and then one of them writes."""
    with workers.pool() as pool:
        spilled: dict[int, SpilledField] = {}
        for result in pool.run(_regrid_and_spill, [job], progress):
            spilled.update(result)
        [written] = pool.run(_write_spilled, [job, spilled], progress, tasks=1)
    return written


def _regrid_and_spill(job: _Job, task: int, task_count: int) -> dict[int, SpilledField]:
    """This task's fields, by their index among all of the export's."""
    if not job.stage.scratch.is_dir():
        raise EmicatError(f"{job.stage.target}: a worker cannot see that folder: write to shared storage")
    with closing(job.database), writing(job.stage.target), ReadAhead(job.database) as ahead:
        fields = job.regrid(ahead).fields
        return {index: spill(fields[index], job.stage.scratch) for index in range(task, len(fields), task_count)}


def _write_spilled(job: _Job, spilled: dict[int, SpilledField], task: int, task_count: int) -> tuple[list[Row], str]:
    with closing(job.database), writing(job.stage.target):
        job.stage.clear()  # a worker may have died while it wrote
        regridded = job.regrid()
        restored = [spilled[index].restore(field) for index, field in enumerate(regridded.fields)]
        return _write(job, replace(regridded, fields=restored), silent)


def _parameters(selection: Selection, config: Config) -> Row:
    """What was asked for, for the log."""
    flags = {item.name: getattr(config, item.name) for item in fields(Target)}
    asked = {**asdict(selection), **flags, "config_text": config.text, "earth": config.earth or "sphere"}
    asked["tables"] = [asdict(table) for table in config.tables]
    return {key: value for key, value in asked.items() if value not in (None, {}, [], ())}


def _report_to(progress: Progress, variables: Sequence[Variable]) -> None:
    done, total = count(1), sum(variable.pieces for variable in variables)

    def report(name: str) -> None:
        progress(name, next(done), total)

    for variable in variables:
        variable.on_read = partial(report, str(variable))


def _balance(row: Row) -> Balance:
    return Balance(
        1, "export", row["species"], row["basis"], row["kg_in"], row["kg_out"], left_out(row), row.get("unit", "kg")
    )


def _attributes(version: Row, activity: Activity, config: Config) -> dict[str, str]:
    synthetic = None
    if version["synthetic"]:
        synthetic = f"{SYNTHETIC_MARK}: these numbers are made up"
    attributes = {
        "title": version["title"] or version["ref"],
        "source": f"{version['ref']}, exported by {software()}",
        "references": version["citation"],
        "license": version["licence"],
        "comment": version["notes"],
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} emicat export {version['ref']}",
        "synthetic": synthetic,
        "retracted": version["retracted"],
        "emicat_version": version["ref"],
        "emicat_content_hash": version["content_hash"],
        "emicat_activity": str(activity.uuid),
        "emicat_config": config.text,
        "emicat_tables": "\n".join(map(str, config.tables)),
    }
    return {key: value for key, value in attributes.items() if value}
