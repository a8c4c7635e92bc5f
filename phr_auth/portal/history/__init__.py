"""“Who looked at my record”: a record's audit trail in plain words."""
