"""Looking after the server, the schema and backups."""
