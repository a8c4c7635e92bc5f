from django.contrib import admin
from django.http import HttpRequest

from phr_auth.indivo.models import AuthSystem
from records.admin.base import AuditedAdmin


@admin.register(AuthSystem)
class AuthSystemAdmin(AuditedAdmin[AuthSystem]):
    def has_change_permission(self, *args: object, **kwargs: object) -> bool:
        return False  # Its name is all that it has.

    def has_delete_permission(self, request: HttpRequest, obj: AuthSystem | None = None) -> bool:
        return request.user.has_perm("indivo.delete_authsystem")
