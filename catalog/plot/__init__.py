"""Pictures of one version, or of several: maps, time series and regions as bars."""

from .options import PlotOptions
from .pictures import figure, plot

__all__ = ["PlotOptions", "figure", "plot"]
