"""The server process, the embedded database, health and metrics."""
