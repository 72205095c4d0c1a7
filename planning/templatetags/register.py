from django import template

from planning.visits.hours_tables import hours_text

register = template.Library()
register.filter("hours", hours_text)
