import os
from pathlib import Path

import pytest
from django.urls import reverse

from tests.journeys.test_week import fits_the_screen
from tests.routes import all_paths, furnish, paths_of

_PLANNERS_PAGES = (
    "scenarios scenario assistants assistant_edit pupils pupil_edit schools scenario_map positions import "
    "import_preview questions study plan rosters roster plan_map compare timetable place_new_pupil take_plan "
    "history hand_plan institute accounts my_account audit privacy school_calendar statements"
)
_FAULTS = """async () => (await axe.run({resultTypes: ["violations"], iframes: false})).violations
    .filter(fault => ["serious", "critical"].includes(fault.impact))
    .map(fault => `${fault.id}: ${fault.nodes[0].html}`)"""


@pytest.fixture
def axe():
    file = Path(os.environ.get("TAARP_TEST_AXE", "axe.min.js"))
    if not file.is_file():
        pytest.skip("axe-core is not installed: TAARP_TEST_AXE should name its axe.min.js")
    return file.read_text(encoding="utf-8")


def _faults(page, axe, paths):
    """Checked at 375 px, where a page must not scroll sideways either."""
    page.set_viewport_size({"width": 375, "height": 800})
    found = []
    for path in paths:
        assert page.goto(path).ok
        page.evaluate(axe)
        found += [(path, fault) for fault in page.evaluate(_FAULTS)]
        if not fits_the_screen(page):
            found.append((path, "too wide"))
    return found


def test_the_planners_and_admins_pages_have_no_serious_fault(axe, page, log_in, world, admin, assistant):
    furnish(world, admin, assistant)
    log_in(page, "admin")
    paths = [path for name in _PLANNERS_PAGES.split() for path in paths_of(world, name)[0 if name == "study" else -1 :]]
    assert _faults(page, axe, paths) == []


def test_the_login_and_the_assistants_pages_have_no_serious_fault(axe, page, log_in, world, admin, assistant):
    furnish(world, admin, assistant)
    assert _faults(page, axe, [reverse("login")]) == []
    log_in(page, "ann")
    frame = f"{paths_of(world, 'plan_map_frame')[0]}?assistant={world.ann.pk}"
    assert _faults(page, axe, [reverse("my_week"), reverse("my_statement"), frame]) == []


@pytest.mark.parametrize("locale", ["nl-BE", "fr-BE"])
def test_every_page_fits_a_phone_in_the_languages_with_longer_words(
    locale, new_page, live_server, log_in, world, admin, assistant, as_admin
):
    furnish(world, admin, assistant)
    phone = new_page(live_server.url, locale=locale, viewport={"width": 375, "height": 800})
    log_in(phone, "admin")
    too_wide = []
    for path in dict(all_paths(world)).values():
        response = as_admin.get(path)
        if response.status_code == 200 and response["Content-Type"].startswith("text/html"):
            phone.goto(path)
            too_wide += [] if fits_the_screen(phone) else [path]
    assert too_wide == []
