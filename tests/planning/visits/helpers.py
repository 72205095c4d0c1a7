import html
import io

from django.utils.html import strip_tags
from pypdf import PdfReader

from planning.models import PlanKind
from planning.plans.services import store_plan
from planning.scenarios.snapshots import freeze
from tests.world import put_in_force


def new_plan(world, *routes, **fields):
    return store_plan(world.scenario, freeze(world.scenario), routes, PlanKind.EDITED, **fields)


def publish_routes(world, starts_on, *routes, **fields):
    return put_in_force(new_plan(world, *routes, **fields), starts_on)


def text_of(response):
    assert response.status_code == 200
    return " ".join(html.unescape(strip_tags(response.text)).split())


def pages_of(pdf):
    """The text of each page, less the marks that isolate names."""
    texts = (
        page.extract_text().replace("\u2068", "").replace("\u2069", "") for page in PdfReader(io.BytesIO(pdf)).pages
    )
    return [" ".join(text.split()) for text in texts]
