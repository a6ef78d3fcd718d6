"""The files that a user names, and what every reader starts from and ends with. It needs no database."""
