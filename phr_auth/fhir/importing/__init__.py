"""Importing FHIR bundles and NDJSON from files."""
