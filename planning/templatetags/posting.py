"""The hidden fields of a form that posts. Every template has these tags."""

from secrets import token_urlsafe

from django import template
from django.template import Context
from django.template.defaulttags import CsrfTokenNode
from django.utils.html import format_html_join
from django.utils.safestring import SafeString

from planning.web.sending import ID_FIELD
from planning.web.shown import SHOWN_FIELD, describe_page

register = template.Library()


@register.simple_tag(takes_context=True)
def csrf_token(context: Context) -> SafeString:
    """Replaces Django's tag, so that no form can forget to act once and to notice a colleague's change."""
    fields = {
        ID_FIELD: token_urlsafe(),
        SHOWN_FIELD: describe_page(context.get("request"), context.flatten().values()),
    }
    hidden = '<input type="hidden" name="{}" value="{}">'
    return csrf_token_only(context) + format_html_join("", hidden, (field for field in fields.items() if field[1]))


@register.simple_tag(takes_context=True)
def csrf_token_only(context: Context) -> SafeString:
    """For a form that may well be sent again and again, such as a search."""
    return SafeString(CsrfTokenNode().render(context))
