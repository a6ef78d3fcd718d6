"""Ingest: files, through their readers, into new versions.

`run` is where it starts. It has `plan` choose readers and versions, `load` store the fields, and `validate` check them.
`inspect` takes the same steps and stores nothing.
"""
