"""Every table in one namespace. Only migrations create them."""

from .attribution import AttributedTotal, Attribution, RegionalBounds
from .base import Base
from .content import Grid, Raster, RasterTile, Tile
from .provenance import Activity, ActivityInput, MassBalance, Output, ScalingFactor, Seal, Source, StatedTotal
from .references import ReferenceDatum, ReferenceTotal
from .regions import Land, Region, RegionalTotal, RegionMember, RegionSet
from .sectors import SectorCrosswalk
from .versions import Dataset, Field, Purge, Retraction, Version
from .withdrawals import Withdrawal

__all__ = [
    "Activity",
    "ActivityInput",
    "AttributedTotal",
    "Attribution",
    "Base",
    "Dataset",
    "Field",
    "Grid",
    "Land",
    "MassBalance",
    "Output",
    "Purge",
    "Raster",
    "RasterTile",
    "ReferenceDatum",
    "ReferenceTotal",
    "Region",
    "RegionMember",
    "RegionSet",
    "RegionalBounds",
    "RegionalTotal",
    "Retraction",
    "ScalingFactor",
    "Seal",
    "SectorCrosswalk",
    "Source",
    "StatedTotal",
    "Tile",
    "Version",
    "Withdrawal",
]
