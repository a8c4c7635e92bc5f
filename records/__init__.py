"""The patient's side: accounts, records, sharing, documents, the access rule and audit."""
