from django.urls import path

from phr_auth.nuts import actor_views, confirmations, custodian_views

INTERNAL = "internal/auth/experimental"

api = [
    path("auth/accesstoken", custodian_views.create_access_token),
    path("auth/accesstoken/verify", custodian_views.verify_access_token),
    path("auth/token_introspection", custodian_views.introspect_token),
    path("auth/jwks", custodian_views.published_keys),
    path("auth/jwtbearertoken", actor_views.create_bearer_token),
    path("crypto/certificate/tls", actor_views.issue_tls_certificate),
    path("internal/registry/endpoint", actor_views.find_endpoint),
    path(f"{INTERNAL}/contract/drawup", actor_views.draw_up_contract),
    path(f"{INTERNAL}/signature/session", actor_views.start_session),
    path(f"{INTERNAL}/signature/session/<session_id>", actor_views.poll_session),
    path(f"{INTERNAL}/signature/verify", actor_views.verify_signature),
]

pages = [
    path("public/auth/v1/means/employeeid/<session_id>", confirmations.confirm, name="confirm"),
]
