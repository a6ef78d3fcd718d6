"""What an export looks up in the catalog before it starts: common sectors, borders, and where a version is from."""

from __future__ import annotations

from dataclasses import replace

from ...core.profiles import varies_by_country
from ...core.sectors import CommonSector
from ...models.database import Database, Row
from ..store.region_lookup import find_set
from ..store.regions import load_set
from ..store.sectors import common_sectors, crosswalk_entries
from .config import Config, Lookups

_IS_FROM_AEROCOM = """
    SELECT FROM emicat.version
    WHERE (id = %(id)s OR id IN (SELECT ancestor_id FROM emicat.lineage WHERE version_id = %(id)s))
      AND (inventory = 'aerocom' OR activity_id IN (SELECT activity_id FROM emicat.source WHERE reader = 'aerocom'))
"""


def with_lookups(config: Config, database: Database, version: Row) -> Config:
    sectors: dict[str, CommonSector] = {}
    if config.profile_tables or config.mechanism or config.layers or config.format == "hemco":
        sectors = common_sectors(database, version["version_id"])
    table_sectors = {}
    countries = ()
    for table in config.profile_tables:
        names = [name for names in table.sectors for name in names]
        table_sectors[table.cited] = crosswalk_entries(database, names, table.nomenclature)
        if not countries and varies_by_country(*table.factors.values()):
            countries = tuple(load_set(database.connection, find_set(database, "countries")["id"]).regions)
    is_from_aerocom = bool(config.layers and database.rows(_IS_FROM_AEROCOM, {"id": version["version_id"]}))
    return replace(config, lookups=Lookups(sectors, table_sectors, countries, is_from_aerocom))
