"""Sample people, sample data and sample apps."""
