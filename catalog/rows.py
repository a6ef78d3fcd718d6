"""From SQLAlchemy's results to the plain rows that commands print."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..models.database import Row

if TYPE_CHECKING:
    from sqlalchemy import Executable
    from sqlalchemy.orm import Session


def rows_of(session: Session, query: Executable) -> list[Row]:
    """The result of a query that selects columns."""
    return [dict(row) for row in session.execute(query).mappings()]


def row_of(model: object, *columns: str) -> Row:
    """These columns of a loaded model."""
    return {name: getattr(model, name) for name in columns}
