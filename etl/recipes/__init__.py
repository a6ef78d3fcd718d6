"""Recipes: reading them, and running their steps on lazy fields. Nothing here touches the database.

A new operation is one function in `operations/`, marked with `contract.operation`.
"""
