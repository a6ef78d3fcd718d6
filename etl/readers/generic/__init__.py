"""Readers of a whole file format, whoever wrote the file."""
