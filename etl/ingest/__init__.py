"""Ingest: files, through their readers, into new versions. `run` is where it starts."""
