from django import template

from phr_auth.portal.apps import traits

register = template.Library()
register.filter(traits.is_organisation)
