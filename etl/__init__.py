"""Data in motion: from sources, formats and readers, through ingest, recipes and export, to writers and the store."""
