from planning.accounts.services.setup import first_admin_path
from planning.models import User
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
