import html
import re

from django.utils.html import strip_tags


def text_of(response):
    """What a reader sees, with all white space as single spaces."""
    assert response.status_code == 200
    spaced = re.sub(r"</(td|th|dt|dd|li|p|text)>|<small", r" \g<0>", response.content.decode())
    return " ".join(html.unescape(strip_tags(spaced)).split())
