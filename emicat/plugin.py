"""All that a reader in another package needs. These names stay here, wherever their code moves."""

# pyright: reportMissingImports=false
# In a checkout, the folders that these come from lie beside this one.

from .core.errors import EmicatError
from .core.field import Field, Layer, SizeMode
from .core.grid import Grid
from .core.options import option, setting
from .core.orientation import Orientation, orient
from .core.period import Period
from .core.values import Lazy
from .etl.readers.base import Match, Reader
from .etl.readers.described import Contents, DescribedReader, Description, Sector
from .etl.sources.make_field import make_field
from .etl.sources.missing_options import MissingOptionError
from .etl.sources.source import About, Options, Source, StatedTotal

__all__ = [
    "About",
    "Contents",
    "DescribedReader",
    "Description",
    "EmicatError",
    "Field",
    "Grid",
    "Layer",
    "Lazy",
    "Match",
    "MissingOptionError",
    "Options",
    "Orientation",
    "Period",
    "Reader",
    "Sector",
    "SizeMode",
    "Source",
    "StatedTotal",
    "make_field",
    "option",
    "orient",
    "setting",
]
