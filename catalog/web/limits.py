"""What one request may cost. docs/serve.md lists these."""

from collections.abc import Sequence
from math import prod

from ...core.errors import EmicatError
from ..selected_fields import SelectedField

SECONDS = 30
THREADS = 8  # requests that are worked on at once; others wait their turn
CONNECTIONS = 500
ADDRESS_CHARACTERS = 8192
VERSIONS = 8  # in one table or chart
ROWS = 50_000
REGIONS = 5000  # in a set that is drawn
VERTICES = 300_000  # a set with more is drawn simplified
IMAGE_SIDE = 2048
MAP_CELLS_READ = 1_000_000_000  # cells times fields
MAP_CELLS = 2**23  # a finer map has its cells merged; this holds a global 0.1 degree grid
CACHED_CELLS = 2**26
DOWNLOAD_CELLS = 100_000_000


def check_cells(sides: Sequence[Sequence[SelectedField]], most: int) -> None:
    """Refuse, before any is read, fields that have more than `most` cells between them."""
    cells = sum(prod(field.stored.grid.shape) for side in sides for field in side)
    if cells > most:
        raise EmicatError(
            f"these fields have {cells:,} cells, past the limit of {most:,} here: "
            "choose one sector or a shorter period, or use the command line"
        )
