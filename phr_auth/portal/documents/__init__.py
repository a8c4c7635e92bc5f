"""The pages on which somebody reads a record, adds to it and takes a copy."""
