from django import template

from planning.formats.changes import signed_km

register = template.Library()
register.filter(signed_km)
