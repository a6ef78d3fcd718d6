"""The second half of an export: placed fields become the variables of a file, and their mass is accounted for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ...core.errors import EmicatError, warn
from ...core.field import Field
from ...core.field_filter import last_rule
from ...core.heights import NEAR_GROUND, Levels
from ...core.output_variables import Arrangement, Part, arrange
from ...core.period import Period
from ...core.profiles import profile_of
from ...core.speciation import Chemistry, Product, counted_as, in_own_mass
from ...core.species import basis_name
from ...core.units import parse_units
from ...core.values import strips
from ...models.database import Row
from ..writers import VariableWriter, Writer
from .config import Config
from .regrid import Placed, Placing
from .spool import spooled

_BALANCED = 1e-7  # of the mass involved; rounding stays far below this


@dataclass
class _Account:
    given: float = 0.0
    outside: float = 0.0
    shifted: float = 0.0
    written: float = 0.0
    size: float = 0.0  # sources and sinks both counted as positive


class Shaping:
    """`variables` are ready for a writer. Once it has read them, `balance` says where the mass went."""

    def __init__(
        self, placing: Placing, during: Period | None, config: Config, writer: Writer, scratch: IO[bytes]
    ) -> None:
        self._placing, self._config = placing, config
        self._how = _arrangement(placing, during, config, writer)
        binned = [placed.field.species for placed in placing.fields if placed.notes]
        self.chemistry = Chemistry(config.molar_mass, (*config.aerosols, *binned))
        self._origins = {part: placed for placed in placing.fields for part in self._parts(placed)}
        self.variables = arrange(list(self._origins), self._how)
        self._spool_reused(scratch)
        _warn_of_doubts(placing, config, self._how)

    def _parts(self, placed: Placed) -> list[Part]:
        config, field = self._config, placed.field
        if injection := last_rule(config.injection, field):
            field = replace(field, layer=injection.layer)
        rule = last_rule(config.map, field)
        products = self.chemistry.products(field, rule) if rule else [Product(field.species, field.basis, 1.0)]
        if field.unit == "kg" and (basis := config.basis or (config.units and parse_units(config.units).basis)):
            products = [counted_as(product, basis, field.om_oc_ratio) for product in products]
        if self._how.for_model:
            products = [in_own_mass(product, field.om_oc_ratio) for product in products]
            for species, basis, _ in products:
                if config.basis and basis_name(species, config.basis) != basis:
                    raise EmicatError(f"a model's file counts {species} as {basis}: leave out --as")
                if basis != species:
                    warn(f"{species} is written in kg of {basis}, because its own mass is not known")
        profile = profile_of(field, config.profile)
        return [
            Part(replace(field, species=p.species, basis=p.basis), p.factor, profile, placed.notes) for p in products
        ]

    def _spool_reused(self, scratch: IO[bytes]) -> None:
        """A field that goes into several steps, layers or species is still read and regridded only once."""
        uses: defaultdict[Placed, list[tuple[Part, int]]] = defaultdict(list)
        for variable in self.variables:
            for part in variable.parts:
                uses[self._origins[part]].append((part, variable.axis.steps_in(part.field.period) * variable.depth))
        keep = partial(spooled, scratch)
        for placed, parts in uses.items():
            if sum(count for _, count in parts) > 1:
                values = keep(placed.field.values)
                for part, _ in parts:
                    part.field = replace(part.field.map_properties(keep), values=values)

    def balance(self) -> list[Row]:
        """For each species, the mass given, written, left outside, and moved by profiles to other dates.

        Each is measured on its own: from stored totals, from what the writer read, from the outline of the domain,
        and from the profile over the whole range of dates. If they do not add up, the export fails.
        """
        accounts: defaultdict[tuple[str, str, str], _Account] = defaultdict(_Account)
        for variable in self.variables:
            account = accounts[variable.like.species, variable.like.basis, variable.like.unit]
            account.written += variable.written
            account.size += variable.written_unsigned
            for part in variable.parts:
                placed, share = self._origins[part], self._asked_share(part.field)
                account.given += placed.source.total * part.factor * share
                account.outside += (placed.source.total - placed.inside()) * part.factor * share
                account.size += abs(placed.source.total) * part.factor * share
                account.shifted += self._shifted(part, placed, share) * part.factor
        for field in self._placing.unbinned:
            account, mass = accounts[field.species, field.basis, field.unit], field.total * self._asked_share(field)
            account.given += mass
            account.outside += mass
            account.size += abs(mass)
        return _rows(accounts)

    def _asked_share(self, field: Field) -> float:
        return field.period.share(self._how.during) if self._how.during else 1.0

    def _shifted(self, part: Part, placed: Placed, even_share: float) -> float:
        field, wanted = part.field, self._how.wanted(part.field.period)
        if wanted.spans == field.period.spans:
            return 0.0
        bands = list(strips(field.grid.shape))
        if np.ndim(share := self._how.share(part, wanted, bands[0])) == 0:
            return placed.inside() * (even_share - float(share))
        return sum(float(np.nansum(field.values[r] * (even_share - self._how.share(part, wanted, r)))) for r in bands)


def _rows(accounts: dict[tuple[str, str, str], _Account]) -> list[Row]:
    rows = []
    for (species, basis, unit), a in accounts.items():
        if not abs(a.given - a.written - a.outside - a.shifted) <= _BALANCED * a.size:
            raise EmicatError(
                f"the mass of {species} does not balance ({a.given:.9g} {unit} in, {a.written:.9g} out, "
                f"{a.outside + a.shifted:.9g} left out), so nothing was written. This is a fault in emicat"
            )
        outside, shifted = (mass if abs(mass) > 1e-12 * a.size else 0.0 for mass in (a.outside, a.shifted))
        masses = {"kg_in": a.given, "kg_out": a.written, "kg_outside": outside, "kg_shifted": shifted}
        rows.append({"species": species, "basis": basis, **masses, "unit": unit})
    idle = [key for key, usual in (("kg_shifted", 0), ("unit", "kg")) if all(row[key] == usual for row in rows)]
    return [{key: value for key, value in row.items() if key not in idle} for row in rows]


def _arrangement(placing: Placing, during: Period | None, config: Config, writer: Writer) -> Arrangement:
    layout, takes_variables = placing.layout, isinstance(writer, VariableWriter)
    if layout.step and config.step not in (None, layout.step):
        raise EmicatError(f"the format {writer.name} has a step of one {layout.step}: leave out --step")
    if config.tops is not None and not takes_variables:
        raise EmicatError(f"the format {writer.name} cannot hold a model's layers: leave out --layers")
    if config.terrain is not None and config.tops is None:
        raise EmicatError("--terrain only serves --layers: give those too")
    step = layout.step or config.step
    if step in ("day", "hour") and any(placed.field.period.climatology for placed in placing.fields):
        raise EmicatError(f"a multi-year mean has no {step}s of its own: give --base-year mean, with --from and --to")
    if layout.for_model and len({placed.field.period.climatology for placed in placing.fields}) > 1:
        raise EmicatError(
            "a model's file has one time axis, which a multi-year mean cannot share with other data: "
            "choose the years with --year or --from, or the mean with --base-year mean and --year"
        )
    return Arrangement(
        during,
        step,  # pyright: ignore[reportArgumentType]
        config.time_zone,
        None if config.tops is None else Levels(tuple(config.tops), _terrain(placing, config)),
        sum_sectors=bool(config.sum_sectors or layout.sum_sectors),
        by_species=layout.by_species,
        for_model=layout.for_model,
        keep_disjoint=not takes_variables,
    )


def _terrain(placing: Placing, config: Config) -> float | np.ndarray | None:
    if config.terrain is None:
        return placing.domain.terrain
    try:
        return float(config.terrain)
    except ValueError:
        from ..model_grids.files import read_terrain

        return read_terrain(Path(str(config.terrain)).expanduser(), config.terrain_variable, placing.domain.grid)


def _warn_of_doubts(placing: Placing, config: Config, how: Arrangement) -> None:
    fields = [placed.field for placed in placing.fields]
    for name in ("profile", "injection", "map"):
        for rule in getattr(config, name):
            if not any(map(rule.covers, fields)):
                warn(f"{config.config}: the [[{name}]] for {rule} fits none of the exported fields")
    if config.bins and not any(placed.notes for placed in placing.fields):
        warn(f"{config.config}: [[bins]] fits none of the exported fields")
    if config.profile and not how.step:
        warn("profiles shape only the steps that are written: give --step month, day or hour")
    if how.for_model and any(field.species == "NOx" and not last_rule(config.map, field) for field in fields):
        warn("NOx is written as NO, mole for mole; a [[map]] in --config can share it between NO and NO2")
    _warn_of_heights(
        [replace(f, layer=rule.layer) if (rule := last_rule(config.injection, f)) else f for f in fields], how
    )


def _warn_of_heights(fields: Sequence[Field], how: Arrangement) -> None:
    layers = [field.layer for field in fields if field.layer]
    tops = [layer.top if isinstance(layer.top, int | float) else np.inf for layer in layers]
    if how.by_species and not how.levels and max(tops, default=0) > NEAR_GROUND:
        warn("some fields are emitted aloft, but all is put in the lowest layer: give --layers to spread them")
    known = [top for top, layer in zip(tops, layers, strict=True) if layer.reference == "ground" and top < np.inf]
    if how.levels and max(known, default=0) > max(how.levels.tops[-1], NEAR_GROUND):
        warn(f"some fields reach {max(known):g} m, above the top of --layers; that part is put in the highest layer")
