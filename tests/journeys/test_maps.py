import pytest
from playwright.sync_api import expect

from planning.models import Assistant, Pupil, School
from tests.planning.geo.map_files import town
from tests.planning.geo.servers import ScriptedServer

MARKUP = "<img src=x onerror=alert(1)>{{7*7}}${7*7}</script>"


def test_routes_are_explored_without_tiles(page, log_in, planner, world):
    log_in(page, "planner")
    page.goto(f"/plans/{world.hand_plan.pk}/map/")
    expect(page.locator(".leaflet-overlay-pane path")).to_have_count(3)
    expect(page.locator(".leaflet-control-scale")).to_contain_text("km")
    expect(page.locator(".map-label", has_text="Ann Aerts")).to_be_visible()

    page.get_by_role("button", name="T2 Bart Baert", exact=True).click()
    expect(page.locator(".map-faded")).to_have_count(1)

    page.get_by_label("Assistant").select_option(label="Ann Aerts")
    page.get_by_label("Day").select_option(label="Monday")
    page.get_by_role("button", name="Show").click()
    expect(page.locator(".leaflet-overlay-pane path")).to_have_count(1)
    page.get_by_role("button", name="East School").press("Enter")
    expect(page.locator(".map-card")).to_contain_text("Mon 2. Rosa Raes")


def test_names_stay_text_on_a_map(page, log_in, planner, world):
    for model in (Assistant, School, Pupil):
        model.objects.update(name=MARKUP)
    log_in(page, "planner")
    page.goto(f"/plans/{world.hand_plan.pk}/map/frame/?assistant={world.ann.pk}&day=0")
    page.locator(".map-canvas .map-school").last.click()
    expect(page.locator(".map-card > *")).to_have_text([MARKUP, "Kerkstraat 2, 3000 Leuven", f"Mon 2. {MARKUP}"])
    expect(page.locator("img")).to_have_count(0)


def test_a_position_is_set_by_dragging_the_pin_and_by_keyboard(page, log_in, planner, world):
    log_in(page, "planner")
    page.goto("/positions/?all=1")
    page.get_by_role("link", name="West School").click()
    pin, lat, lon = page.locator(".map-pin"), page.get_by_label("Latitude"), page.get_by_label("Longitude")
    pin.hover()
    box = pin.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 95, box["y"] + box["height"] / 2, steps=5)
    page.mouse.up()
    expect(lon).not_to_have_value("4.430000")
    dragged = float(lat.input_value()), float(lon.input_value())
    assert dragged[0] == pytest.approx(50.93, abs=2e-4)
    assert dragged[1] > 4.431

    pin.press("Shift+ArrowUp")
    moved = float(lat.input_value()), float(lon.input_value())
    assert moved[0] > dragged[0] + 5e-4
    assert moved[1] == dragged[1]

    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_role("status")).to_have_text("The position of West School is saved.")
    world.west.refresh_from_db()
    assert (world.west.point, world.west.position_source) == (moved, "hand")


def test_tiles_are_asked_for_with_the_sites_origin_and_no_path(page, log_in, planner, world, settings, live_server):
    tiles = ScriptedServer()
    settings.TAARP_TILE_URL = tiles.url + "/{z}/{x}/{y}.png"
    log_in(page, "planner")
    page.goto(f"/scenarios/{world.scenario.pk}/map/")
    tiles.stop()
    assert {request.headers["Referer"] for request in tiles.requests} == {live_server.url + "/"}
    expect(page.get_by_role("link", name="OpenStreetMap")).to_be_visible()
    expect(page.locator(".map-canvas .map-shape")).to_have_count(4)


def test_a_map_is_uploaded_in_parts_and_becomes_the_background(page, log_in, admin, world, settings, tmp_path):
    def upload(content):
        page.set_input_files("[name=file]", {"name": "town.osm", "mimeType": "text/xml", "buffer": content})
        page.get_by_role("button", name="Upload", exact=True).click()

    settings.DATA_DIR = tmp_path
    log_in(page, "admin")
    page.goto("/manage/map/")
    upload(b"no map")
    expect(page.get_by_role("alert")).to_contain_text("The file is damaged")
    upload(town().content().replace(b"<way", b" " * 3_000_000 + b"<way", 1))
    expect(page.get_by_text("Roads: 3. Addresses: 2.")).to_be_visible()

    page.goto(f"/positions/school/{world.west.pk}/")
    canvas = page.locator(".leaflet-roads-pane canvas")
    assert canvas.evaluate("canvas => canvas.getContext('2d').getImageData(0, 0, 2000, 2000).data.some(Boolean)")
