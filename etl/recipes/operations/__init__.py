"""The operations of recipes. Every module here is found by its place."""
