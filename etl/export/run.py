"""Export: stored fields, placed on a grid and shaped into variables, through a writer into files."""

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
from ...core.output_variables import Variable
from ...models.database import Database, Row
from .. import writers
from ..cluster import SERIAL, Workers
from ..progress import Progress, silent
from ..sources.source import SYNTHETIC_MARK
from ..store.activity import Activity, Balance, software
from ..store.selection import Selection, resolve
from .assemble import Shaping
from .config import Config, Target, configure
from .delivery import deliver
from .regrid import Placing, place
from .spill import Parked, park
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
    config = replace(config, format=writer.name)
    if unknown := set(config.settings) - set(writer.settings):
        takes = f"; it takes {', '.join(writer.settings)}" if writer.settings else ""
        raise EmicatError(f"the format {writer.name} has no --option {min(unknown)}{takes}")
    version = resolve(database, ref)
    [clock] = database.rows("SELECT now()")
    activity = Activity("export", {}, [version["version_id"]], started_at=clock["now"])
    with staged(Path(output), overwrite) as stage:
        job = _Job(database, version, selection, config, stage, _attributes(version, activity, config))
        if workers:
            with workers.pool() as pool:
                shares = pool.run(_place_share, [job], progress)
                parked = {place: one for share in shares for place, one in share.items()}
                [(rows, grid)] = pool.run(_write_parked, [job, parked], progress, shares=1)
        else:
            rows, grid = _write(job, job.place(), progress)
        if not any(row["kg_out"] for row in rows) and any(row["kg_outside"] for row in rows):
            warn("none of the mass lies within the output's domain")
        activity.parameters = _parameters(selection, config) | {"grid_digest": grid}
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

    def place(self) -> Placing:
        return place(self.database, self.version, self.selection, self.config)


def _write(job: _Job, placing: Placing, progress: Progress) -> tuple[list[Row], str]:
    """Returns the mass balance, and the digest of the output's grid."""
    config, stage = job.config, job.stage
    writer = writers.choose(config.format, stage.target)
    with tempfile.TemporaryFile(dir=stage.scratch) as scratch:
        shaping = Shaping(placing, job.selection.during, config, writer, scratch)
        settings = {key: str(value) for key, value in config.settings.items()}
        request = writers.Request(
            job.attributes,
            config.units,
            config.earth or "sphere",
            settings,
            placing.domain,
            stage.target,
            shaping.chemistry,
        )
        _report_to(progress, shaping.variables)
        if isinstance(writer, writers.VariableWriter):
            writer.write_variables(shaping.variables, stage.path, request)
        else:
            writer.write([field for variable in shaping.variables for field in variable.fields()], stage.path, request)
        return shaping.balance(), placing.domain.grid.digest


def _place_share(job: _Job, share: int, shares: int) -> dict[int, Parked]:
    if not job.stage.scratch.is_dir():
        raise EmicatError(f"{job.stage.target}: a worker cannot see that folder: write to shared storage")
    with closing(job.database), writing(job.stage.target):
        fields = job.place().fields
        return {n: park(fields[n], job.stage.scratch) for n in range(share, len(fields), shares)}


def _write_parked(job: _Job, parked: dict[int, Parked], share: int, shares: int) -> tuple[list[Row], str]:
    with closing(job.database), writing(job.stage.target):
        job.stage.clear()  # of what a worker that died at this left
        placing = job.place()
        return _write(
            job, replace(placing, fields=[parked[n].restore(one) for n, one in enumerate(placing.fields)]), silent
        )


def _parameters(selection: Selection, config: Config) -> Row:
    asked = asdict(selection) | {item.name: getattr(config, item.name) for item in fields(Target)}
    asked |= {"config_text": config.text, "earth": config.earth or "sphere"}
    return {key: value for key, value in asked.items() if value not in (None, {}, [], ())}


def _report_to(progress: Progress, variables: Sequence[Variable]) -> None:
    done, total = count(1), sum(variable.pieces for variable in variables)
    for variable in variables:
        variable.on_read = partial(lambda name: progress(name, next(done), total), str(variable))


def _balance(row: Row) -> Balance:
    left_out = row["kg_outside"] + row.get("kg_shifted", 0)
    return Balance(
        1, "export", row["species"], row["basis"], row["kg_in"], row["kg_out"], left_out, row.get("unit", "kg")
    )


def _attributes(version: Row, activity: Activity, config: Config) -> dict[str, str]:
    attributes = {
        "title": version["title"] or version["ref"],
        "source": f"{version['ref']}, exported by {software()}",
        "references": version["citation"],
        "license": version["licence"],
        "comment": version["notes"],
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} emicat export {version['ref']}",
        "synthetic": f"{SYNTHETIC_MARK}: these numbers are made up" if version["synthetic"] else None,
        "retracted": version["retracted"],
        "emicat_version": version["ref"],
        "emicat_content_hash": version["content_hash"],
        "emicat_activity": str(activity.uuid),
        "emicat_config": config.text,
    }
    return {key: value for key, value in attributes.items() if value}
