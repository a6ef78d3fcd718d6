"""`emicat serve`: a read-only page on the catalog, and the JSON API beneath it."""
