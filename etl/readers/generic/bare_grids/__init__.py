"""Grids of bare numbers, whose species, sector and date are in the file's name."""

from .esri_ascii import EsriAscii
from .gmt import Gmt

READERS = [EsriAscii(), Gmt()]
