"""Writing to the catalog and reading back from it.

Versions, provenance, factors and region sets are written through the models: see `publish` and `records`.
The other modules use plain SQL, for one of two reasons, and say which:

- They move tiles or rows in bulk, often from workers.
- `emicat totals` or `emicat export` runs them, and importing SQLAlchemy would take longer than a small job does.
"""
