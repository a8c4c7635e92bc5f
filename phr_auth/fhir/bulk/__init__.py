"""Bulk Data `$export`."""
