import errno
import shutil
from io import BytesIO, StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from planning.accounts.services import first_admin_path
from planning.geo import map_preparing
from planning.maps.roads import missing_map, queue_lacking_roads, receive_file
from planning.models import AuditEntry, PositionSource, RoadMap, RoadPoint, Run, School, Transport
from planning.people.services import save_school
from planning.places.distances import describe_sources, measure, measure_unstated
from planning.places.imported_distances import store_distances
from planning.places.positions import pin_place
from planning.places.road_cache import map_folder, number_in_use
from planning.scenarios.snapshots import present_of
from planning.tasks import perform_run
from tests.planning.geo.map_files import town
from tests.planning.geo.servers import Reply, crossing
from tests.world import PASSWORD, with_clock

HOUSE = (50.9201, 4.4301)
# From Ann's home to that house.
BY_CAR, BY_BIKE = 3620, 1418


@pytest.fixture(autouse=True)
def _own_folder(settings, tmp_path):
    settings.DATA_DIR = tmp_path


@pytest.fixture
def in_process(monkeypatch):
    """Starting the other process takes a second."""

    def prepare(file, folder, go_on):
        map_preparing.prepare(file, folder, go_on)

    monkeypatch.setattr("planning.maps.roads.prepare_apart", prepare)


@pytest.fixture
def mapped(world, in_process):
    world.school = new_school("Schoolstraat 7")
    assert take(town().content()).status == "done"
    world.school.refresh_from_db()
    return world


def new_school(street):
    save_school(None, school := School(code=street, name=street, street=street, postcode="1800"))
    return school


def take(content):
    return done(receive_file(None, BytesIO(content)))


def done(run):
    perform_run(run.pk)
    return Run.objects.get(pk=run.pk)


def do_chore():
    queue_lacking_roads()
    return [done(run).status for run in Run.objects.filter(status="queued")]


def metres(origin, destination, **options):
    return measure([origin, destination], **options).metres[0, 1]


def kept():
    return sorted(path.name for path in map_folder().iterdir() if path.suffix != ".lock")


def test_the_map_gives_positions_and_km(mapped):
    school = mapped.school
    assert (school.point, school.position_source, school.precision) == (HOUSE, "map", "exact")
    measured = measure([mapped.ann, school])
    assert (measured.metres[0, 1], measured.seconds[0, 1]) == (BY_CAR, 360)
    assert describe_sources(measured.sources) == "Km are measured along the roads (OpenStreetMap)."
    assert measure_unstated([mapped.ann, school, mapped.east], "car")[1][0, 1:].tolist() == [1, 0]
    assert AuditEntry.objects.get(subject_type="roadmap").details == {"changed": 1}
    assert kept() == [str(number_in_use())]


def test_positions_by_hand_or_from_a_file_stay(world, in_process):
    pin_place(None, pinned := new_school("Schoolstraat 7"), (50.925, 4.42))
    take(town().content())
    assert [School.objects.get(pk=one.pk).point for one in (pinned, world.west)] == [(50.925, 4.42), (50.93, 4.43)]
    pin_place(None, pinned, None)
    assert pinned.point == HOUSE


def test_a_new_or_changed_address_lands_at_once_and_says_where(mapped, as_planner):
    assert [new_school(street).precision for street in ("Schoolstraat 99", "Elders 1")] == ["street", "town"]
    page = as_planner.get(reverse("positions"), {"all": 1}).text
    assert "From the map, street only" in page
    assert "An admin can turn one on." in page
    mapped.school.street = "Schoolstraat 9"
    save_school(None, mapped.school, ["street"])
    school = School.objects.get(pk=mapped.school.pk)
    assert (school.point, school.position_source, school.is_position_stale) == ((50.9301, 4.425), "map", False)


def test_an_imported_address_lands_on_its_house_and_stays_there(mapped, tmp_path):
    (file := tmp_path / "schools.csv").write_text("code;name;street;postcode\nN;New;Schoolstraat 7;1800\n")
    for _ in range(2):
        call_command("load", file, scenario=mapped.scenario.name, stdout=StringIO())
        assert School.objects.values_list("lat", "lon", "position_source").get(code="N") == (*HOUSE, "map")


def test_the_worker_measures_a_new_school_by_itself_and_only_once(mapped):
    assert do_chore() == []
    school = new_school("Schoolstraat 9")
    assert "still being worked out" in describe_sources(measure([mapped.ann, school]).sources)
    assert (do_chore(), do_chore()) == (["done"], [])
    assert metres(mapped.ann, school) == 2167


def test_a_cyclist_gets_the_cycle_path(mapped):
    mapped.ann.terms.update(transport=Transport.BIKE)
    assert do_chore() == ["done"]
    assert metres(mapped.ann, mapped.school, transport=Transport.BIKE) == BY_BIKE
    mapped.scenario.enrolments.filter(pupil=mapped.rosa).update(school=mapped.school)
    present = present_of(with_clock(mapped).scenario)
    rows = {place[:2]: row for row, place in enumerate(present.frozen.places)}
    assert present.problem.distances_m[rows["assistant", mapped.ann.pk], rows["school", mapped.school.pk]] == BY_BIKE


def test_a_sheet_and_a_road_server_win(mapped, settings, osrm_url):
    store_distances([mapped.ann, mapped.school], measure([mapped.ann, mapped.school]).metres * 2)
    assert metres(mapped.ann, mapped.school) == 2 * BY_CAR
    settings.TAARP_OSRM_URL = osrm_url
    pin_place(None, mapped.west, crossing(1, 1))
    pin_place(None, mapped.east, crossing(2, 1))
    assert metres(mapped.west, mapped.east, fetch=True) == pytest.approx(1112, abs=1)
    assert do_chore() == []


def test_the_old_map_serves_until_the_new_one_has_all_distances(mapped, monkeypatch):
    seen, old = set(), number_in_use()
    monkeypatch.setattr("planning.runs.jobs.Job.report", lambda job, **_: seen.add(metres(mapped.ann, mapped.school)))
    take(town(highway="residential").content())
    assert (seen, metres(mapped.ann, mapped.school)) == ({BY_CAR}, BY_BIKE)
    assert kept() == [str(number_in_use())] != [str(old)]
    assert set(RoadPoint.objects.values_list("network", flat=True)) == {f"{number_in_use()} car"}


def test_a_damaged_file_or_a_full_disk_is_named_and_changes_nothing(mapped, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = kept()
    assert take(town().content()[:-50]).cause.startswith("The file is damaged")
    monkeypatch.setattr("planning.geo.map_preparing.os.fsync", fail)
    assert take(town().content()).cause.startswith("The disk is full.")
    assert (kept(), metres(mapped.ann, mapped.school)) == (before, BY_CAR)


def test_without_its_folder_the_km_stay_and_the_admin_is_told(mapped, admin, planner, as_admin):
    assert missing_map(admin) == []
    shutil.rmtree(map_folder())
    assert metres(mapped.ann, mapped.school, fetch=True) == BY_CAR
    assert measure([mapped.ann, new_school("Schoolstraat 9")], fetch=True).sources["incomplete"]
    assert ([link for _sentence, link in missing_map(admin)], missing_map(planner)) == ([reverse("road_map")], [])
    assert "a backup does not hold it" in as_admin.get(reverse("road_map")).text
    assert "The map is not on this server" in as_admin.get(reverse("today")).text
    assert do_chore() == []


def test_data_from_before_the_map_takes_it_up_again(mapped):
    RoadMap.objects.all().delete()
    RoadPoint.objects.all().delete()
    School.objects.filter(pk=mapped.school.pk).update(lat=51, position_source=PositionSource.POSTCODE, precision="town")
    assert do_chore() == ["done"]
    assert metres(mapped.ann, School.objects.get(pk=mapped.school.pk)) == BY_CAR


def test_an_admin_downloads_the_map(world, as_admin, scripted_server, settings):
    settings.TAARP_MAP_URL = f"{scripted_server.url}/belgium.osm"
    scripted_server.script = [Reply("<html>Closed for today</html>"), Reply(town().content())]
    assert "The file is damaged" in as_admin.post(reverse("road_map_download"), follow=True).text
    assert "Roads: 3. Addresses: 2." in as_admin.post(reverse("road_map_download"), follow=True).text
    assert kept() == [str(number_in_use())]


def test_without_an_address_nothing_is_downloaded(as_admin):
    assert "TAARP_MAP_URL is empty" in as_admin.post(reverse("road_map_download"), follow=True).text
    assert not Run.objects.exists()


@pytest.mark.parametrize(("ticked", "kinds"), [({"gets_map": "on"}, ["map"]), ({}, [])])
def test_set_up_offers_the_map(built_ins, client, scripted_server, settings, ticked, kinds):
    settings.TAARP_MAP_URL = scripted_server.url
    assert "Get the map of Belgium" in client.get(path := first_admin_path()).text
    assert (
        client.post(path, {"username": "eva", "password1": PASSWORD, "password2": PASSWORD} | ticked).status_code == 302
    )
    assert list(Run.objects.values_list("kind", flat=True)) == kinds


def test_an_upload_comes_in_parts_and_a_gap_is_refused(world, as_admin, in_process):
    def send(start, end):
        part = SimpleUploadedFile("part", content[start:end])
        return as_admin.post(reverse("road_map"), {"file": part, "offset": start, "size": len(content)})

    content = town().content()
    assert send(0, 100).status_code == 204
    assert "A part of the upload is missing" in send(200, None).text
    assert (send(100, None).status_code, Run.objects.get().status) == (302, "done")


def test_one_map_is_prepared_at_a_time(world, as_admin):
    receive_file(None, BytesIO(town().content()))
    response = as_admin.post(reverse("road_map"), {"file": SimpleUploadedFile("town.osm", town().content())})
    assert "A map is being prepared already" in response.text
    assert Run.objects.count() == 1


def test_the_command_takes_a_file_and_leaves_it(world, tmp_path):
    new_school("Schoolstraat 7")
    (file := tmp_path / "town.osm").write_bytes(b"no map")
    with pytest.raises(CommandError, match="The file is damaged"):
        call_command("roads", file, stdout=StringIO())
    file.write_bytes(town().content())
    call_command("roads", file, stdout=(out := StringIO()))
    assert out.getvalue().splitlines()[1:] == [
        "The map is in use. Roads: 3. Addresses: 2.",
        "Homes and schools that got a better position: 1.",
    ]
    assert file.read_bytes() == town().content()


def test_a_route_follows_the_roads_over_the_main_roads(mapped, as_planner):
    pin_place(None, mapped.east, HOUSE)
    page = as_planner.get(reverse("plan_map", args=[with_clock(mapped).hand_plan.pk]), {"assistant": mapped.ann.pk})
    assert "Routes follow the roads." in page.text
    assert "[4.42, 50.93]" in page.text
    assert f'data-roads="{reverse("main_roads")}"' in page.text
    view = {"south": 50.9, "west": 4.4, "north": 50.95, "east": 4.45}
    assert sum(map(len, as_planner.get(reverse("main_roads"), view).json()["roads"])) == 2
    assert as_planner.get(reverse("main_roads"), view | {"east": "nan"}).status_code == 400
