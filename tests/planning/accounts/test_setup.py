import pytest
from django.urls import reverse

from planning.accounts.services import first_admin_path
from planning.models import Institute, User
from tests.world import PASSWORD

_FORM = {"username": "head", "password1": PASSWORD, "password2": PASSWORD}


def test_the_printed_link_makes_the_first_admin_once(db, client):
    path = first_admin_path()
    assert client.post(path, _FORM).status_code == 302
    assert User.objects.get().is_admin
    assert first_admin_path() is None
    assert client.post(path, _FORM | {"username": "second"}).status_code == 404


def test_a_stranger_without_the_link_cannot_make_the_first_admin(db, client):
    token = first_admin_path().split("/")[-2]
    assert client.post(f"/accounts/setup/{'0' * len(token)}/", _FORM).status_code == 404
    assert token not in client.get("/", follow=True).text
    assert not User.objects.exists()


def test_set_up_asks_for_the_community_and_leaves_map_tiles_off(db, client, settings):
    settings.TAARP_TILE_URL = None
    page = client.get(first_admin_path()).text
    assert 'name="community"' in page
    assert 'name="fetches_tiles"' in page
    client.post(first_admin_path(), _FORM | {"community": "French"})
    assert (Institute.load().community, Institute.load().tile_url) == ("French", "")


def test_maps_fetch_tiles_only_while_the_admin_says_yes(world, client, settings):
    def fetches():
        page = client.get(reverse("scenario_map", args=[world.scenario.pk]))
        return ["tile.openstreetmap.org" in text for text in (page.text, page["Content-Security-Policy"])]

    settings.TAARP_TILE_URL = None
    client.post(first_admin_path(), _FORM | {"fetches_tiles": "on"})
    assert fetches() == [True, True]
    client.post(reverse("institute"), {"fetches_tiles": []})
    assert fetches() == [False, False]


@pytest.mark.parametrize("url", ["", "https://tiles.invalid/{z}/{x}/{y}.png"])
@pytest.mark.parametrize("choice", [False, True])
def test_a_set_tile_url_goes_first_and_set_up_does_not_ask(db, client, settings, url, choice):
    settings.TAARP_TILE_URL = url
    assert Institute(fetches_tiles=choice).tile_url == url
    assert "fetches_tiles" not in client.get(first_admin_path()).text
