"""Running a reader on one file, and checking its fields against the options and the totals that it states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ...core.errors import EmicatError, naming, warn
from ...core.field import Field
from ...core.options import option
from ...core.period import Period
from ...core.species import basis_for, basis_name, conversion, species_name
from ...core.values import all_missing
from ..model_grids.targets import target_grid
from ..readers.base import Reader
from ..sources.missing_options import MissingOptionError, with_the_rest
from ..sources.source import Options, Source, StatedTotal
from .other_files import what_it_is

STATED_TOLERANCE = 0.005  # publishers differ by about this much in the Earth's size and the year's length
_EITHER = "leave out the file or the flag"


@contextmanager
def naming_source(source: Source) -> Iterator[None]:
    """Name the file in any error from reading it, also when its values are read late."""
    try:
        with naming(source.name):
            try:
                yield
            except OSError as error:
                raise EmicatError(f"it cannot be read: {error.strerror or error}") from error
    except EmicatError as error:
        if isinstance(error.__cause__, MissingOptionError) and not isinstance(error, MissingOptionError):
            raise error.__cause__.worded(str(error)) from error
        raise


def read(source: Source, reader: Reader, options: Options) -> Iterator[Field]:
    """The file's fields, with the user's overrides. Use it, and their values, inside `naming_source`."""
    asked_grid = target_grid(options.grid) if options.grid else None
    for field in _refusing_well(source, reader, options):
        if asked_grid and field.grid != asked_grid:
            source.warn(f"it is kept on its own grid: {option('grid')} only places points, and `export --grid` regrids")
        _refuse_contradictions(field, options)
        yield replace(field, sector=options.sector or field.sector, surface=options.surface or field.surface)


def _refusing_well(source: Source, reader: Reader, options: Options) -> Iterator[Field]:
    """The reader's fields. A refusal says what the file is, if it is no inventory, or else all that is missing."""
    try:
        yield from reader.read(source, options)
    except EmicatError as error:
        if not options.variables and (kind := what_it_is(source)):
            raise EmicatError(kind) from None
        if isinstance(error, MissingOptionError):
            raise with_the_rest(error, reader.read, source, options) from None
        raise


def _refuse_contradictions(field: Field, options: Options) -> None:
    if options.species and species_name(options.species).casefold() != field.species.casefold():
        raise EmicatError(f"it holds {field.species}, but {option('species')} says {options.species}: {_EITHER}")
    basis = basis_for(field.species, options.basis)
    if basis and field.kind == "emission" and basis_name(field.species, basis) != field.basis:
        raise EmicatError(f"it counts {field.species} as {field.basis}, but {option('basis')} says {options.basis}")
    if options.year and not field.period.climatology and not field.period.within(Period.year(options.year)):
        raise EmicatError(f"it covers {field.period}, but {option('year')} says {options.year}: {_EITHER}")


def has_values(source: Source, field: Field) -> bool:
    """A field of missing cells only, such as a time step that was never written, would count as zero."""
    if all_missing(field.values):
        source.warn(f"{field} has only missing cells, and is left out")
        return False
    return True


def stated_sum(stated: StatedTotal, fields: Sequence[Field]) -> float:
    """What a file's fields add up to, for comparison with a total that it states."""
    masses = []
    for field in fields:
        if field.species != stated.species or stated.sector not in (None, field.sector):
            continue
        kg = field.total
        if stated.year:
            kg *= field.period.share(Period.year(stated.year))
        masses.append(kg * conversion(field.species, field.basis, stated.basis, field.om_oc_ratio))
    return sum(masses)


def conclude(source: Source, fields: Sequence[Field], options: Options, strict: bool) -> None:
    """Check a file that has been read whole against its stated totals, and issue its warnings."""
    if options.kind != "emission":
        source.stated_totals.clear()
    if options.sector:
        source.stated_totals[:] = [replace(stated, sector=None) for stated in source.stated_totals]
    for stated in source.stated_totals:
        found = stated_sum(stated, fields)
        if abs(found - stated.kg) > stated.precision_kg / 2 + STATED_TOLERANCE * abs(stated.kg):
            source.warn(f"its cells add up to {found:.6g} kg {stated.basis}, but it states a total of {stated.kg:.6g}")
    if not fields and not source.warnings:
        source.warn("it holds no fields")
    if strict and source.warnings:
        raise EmicatError(f"{source.name}: {source.warnings[0]} (stopped by {option('strict', True)})")
    for warning in source.warnings:
        warn(f"{source.name}: {warning}")
