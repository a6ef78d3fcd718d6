"""The class that users make."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from ...core.errors import EmicatError
from ...models.database import Database
from .arrays import Arrays
from .audits import Audits
from .inputs import Inputs
from .lookups import Lookups
from .notebook import as_html
from .outputs import Outputs
from .pictures import Pictures
from .queries import Queries

if TYPE_CHECKING:
    from sqlalchemy import Engine


class Catalog(Inputs, Queries, Arrays, Outputs, Pictures, Lookups, Audits):
    """A catalog of gridded emission inventories. It connects when it is first used.

    Its methods are the commands, and their keywords are the flags. A `ref` is `dataset@label`, or a bare name
    for the latest version. Errors are `EmicatError`, and warnings are `EmicatWarning`.

    Parameters
    ----------
    url : str, optional
        The database's address, such as `postgresql://user@host/emicat`.
        Default: EMICAT_DATABASE_URL, or else the private server.

    Examples
    --------
    >>> from emicat import Catalog
    >>> with Catalog() as catalog:
    ...     "synthetic-cdiac" in set(catalog.versions()["dataset"])
    True
    """

    def __init__(self, url: str | None = None) -> None:
        self.database = Database(url)

    def __repr__(self) -> str:
        return f"<Catalog: {self.database}>"

    def _repr_html_(self) -> str:
        try:
            return as_html(f"Catalog: {self.database}", {}, self.versions())
        except EmicatError as error:
            return as_html(f"Catalog: {self.database}", {"error": error})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. The next call opens new ones.

        Examples
        --------
        >>> catalog.close()
        """
        self.database.close()

    @property
    def engine(self) -> Engine:
        """A SQLAlchemy engine, for querying the catalog through the models in `emicat.models.tables`."""
        return self.database.engine
