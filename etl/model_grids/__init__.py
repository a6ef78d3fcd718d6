"""The grids of models, by name or from their own files."""
