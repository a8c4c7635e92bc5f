"""The pages on which a patient says who sees what."""
