"""The ways in which a user can sign a contract. Each module here defines one `Means`."""
