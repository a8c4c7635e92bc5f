from django.urls import path

from phr_auth.ops import views

api = [
    path("healthz", views.health, name="health"),
    path("readyz", views.readiness, name="readiness"),
    path("metrics", views.prometheus, name="metrics"),
]
