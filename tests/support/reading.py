"""Reading files as an ingest does, with no database and no command line."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from emicat.core.errors import EmicatWarning
from emicat.etl.ingest.plan import plan
from emicat.etl.ingest.validate import conclude, naming_source, read
from emicat.etl.readers import choice
from emicat.etl.sources.discovery import gather
from emicat.etl.sources.source import About, Options


@dataclass
class Read:
    fields: list
    about: About
    warnings: str

    @property
    def kg(self):
        return sum(field.total for field in self.fields)

    def by(self, *keys):
        """Totals by the text of these members of a field."""
        totals = {}
        for field in self.fields:
            key = tuple(str(getattr(field, key)) for key in keys)
            key = key if len(keys) > 1 else key[0]
            totals[key] = totals.get(key, 0) + field.total
        return totals

    def at(self, lon, lat):
        """The kg in the cell that holds a point."""
        kg = 0.0
        for field in self.fields:
            x, y = field.grid.from_lonlat(np.float64(lon), np.float64(lat))
            kg += field.values[np.searchsorted(field.grid.y_edges, y) - 1, np.searchsorted(field.grid.x_edges, x) - 1]
        return kg


def read_all(path, reader=None, **options):
    """The fields of one version. `options` are members of `Options`."""
    options, fields = Options(**options), []
    with (
        warnings.catch_warnings(record=True, action="always", category=EmicatWarning) as caught,
        gather([path]) as sources,
    ):
        [release] = plan(sources, options, About(), reader and choice.named(reader))
        for source, chosen in release.files:
            with naming_source(source):
                found = [replace(field, values=np.asarray(field.values)) for field in read(source, chosen, options)]
                conclude(source, found, options, strict=False)
            fields += found
    return Read(fields, release.about, "\n".join(str(w.message) for w in caught if w.category is EmicatWarning))
