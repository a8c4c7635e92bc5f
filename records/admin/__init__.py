from records.admin import accounts, audit, records

__all__ = ["accounts", "audit", "records"]
