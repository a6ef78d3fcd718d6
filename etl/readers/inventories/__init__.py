"""A reader for each published inventory."""
