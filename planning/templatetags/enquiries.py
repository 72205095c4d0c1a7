from django import template

from planning.contacts.enquiries import is_turned_on

register = template.Library()
register.simple_tag(is_turned_on, name="takes_answers")
