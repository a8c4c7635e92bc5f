from django.urls import path
from django.views.generic import TemplateView

from phr_auth.web.people import signed_in

pages = [path("", signed_in(TemplateView.as_view(template_name="base.html")), name="home")]
