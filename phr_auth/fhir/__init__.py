"""A FHIR R4 view of the document store."""
