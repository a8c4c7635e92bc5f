from django.contrib import admin

from records.admin import accounts, audit, records

__all__ = ["accounts", "audit", "records"]

admin.site.enable_nav_sidebar = False  # Beside it and the filters, a laptop cuts off the tables.
