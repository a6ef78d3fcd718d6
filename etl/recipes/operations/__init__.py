"""The operations of recipes. Every module in this folder is imported automatically."""
