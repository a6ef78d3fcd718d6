"""Two years in CDIAC's text format."""

from pathlib import Path

from . import LABEL, Sample
from .patterns import ONE_DEGREE, blobs


def samples(folder: Path) -> list[Sample]:
    target = folder / "synthetic-cdiac"
    target.mkdir(exist_ok=True)
    for year, teragrams in ((1980, 1000.0), (2000, 2000.0)):
        north_first = (teragrams * blobs(ONE_DEGREE))[::-1]
        lines = [f"{value:13.6E}" for value in north_first.ravel()]
        (target / f"gridcar.{year}").write_text("\n".join([*lines, f"# {LABEL}\n"]))
    return [Sample(target)]
