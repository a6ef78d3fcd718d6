"""Recipes: reading them, and running their steps on lazy fields. Only `derive` touches the database.

A new operation is one function in `operations/`, marked with the decorator `operation`.
"""
