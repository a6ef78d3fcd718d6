"""What changed from one version to another."""

from .compare import diff

__all__ = ["diff"]
