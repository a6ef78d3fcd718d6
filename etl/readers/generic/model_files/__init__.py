"""The emission files that CMAQ and WRF-Chem are fed."""

from .ioapi import Ioapi
from .wrfchemi import Wrfchemi

READERS = [Ioapi(), Wrfchemi()]
