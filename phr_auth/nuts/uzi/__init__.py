"""The public-key infrastructure behind the UZI card of Dutch care professionals."""
