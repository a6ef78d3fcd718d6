"""A version as a lazy xarray Dataset."""

from .dataset import open_version

__all__ = ["open_version"]
