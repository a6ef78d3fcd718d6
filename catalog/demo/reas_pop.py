"""One year of REAS-POP's nine PAHs."""

from pathlib import Path

import numpy as np

from ...core.grid import Grid
from ...etl.readers.inventories.reas_pop import PAHS
from . import LABEL, Sample
from .patterns import blobs

_GRID = Grid.regular(100, 20, 0.5, 0.5, 100, 60)
_CITIES = [(116, 38, 5), (106, 30, 3), (125, 44, 2), (127.5, 37, 0.5), (139, 36, 0.5)]
_HEATING = np.array([4, 3, 2, 2, 1, 1, 1, 1, 1, 2, 2, 4]) / 24


def samples(folder: Path) -> list[Sample]:
    target, pattern = folder / "synthetic-reas-pop", blobs(_GRID, _CITIES, 0.7)
    target.mkdir(exist_ok=True)
    for rank, species in enumerate(PAHS):
        name = f"REAS-POPv1.0_{species}_TOTAL_2005_0.5x0.5"
        lines = [
            "10",  # the number of header lines
            LABEL,
            name,
            f"{species} [g/mon], 2005, monthly, 0.5 degree by 0.5 degree",
            "Format :",
            "2F9.2, 12E20.8",
            "* Coordinates are cell centres",
            "Contact :",
            "none",
            "Lon, Lat, JAN to DEC",
        ]
        for row, column in np.argwhere(pattern):
            grams = (len(PAHS) - rank) * 1e8 * pattern[row, column] * _HEATING
            lines.append(f"{_GRID.x[column]:9.2f}{_GRID.y[row]:9.2f}" + "".join(f"{g:20.8E}" for g in grams))
        (target / name).write_text("\n".join(lines) + "\n")
    return [Sample(target)]
