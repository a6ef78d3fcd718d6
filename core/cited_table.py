"""A table of factors that an export used, for its record."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class CitedTable:
    role: str  # what it was used for, such as profiles or mechanism
    name: str  # of a shipped table, or of a user's file
    citation: str
    sha256: str

    @classmethod
    def of_file(cls, role: str, path: Path, citation: str = "", name: str = "") -> CitedTable:
        return cls(
            role, name or path.name, citation or "no citation given", hashlib.sha256(path.read_bytes()).hexdigest()
        )

    def __str__(self) -> str:
        return f"{self.role} {self.name} (SHA-256 {self.sha256}): {self.citation}"
