"""Reading a page's form, and sending it as a browser does."""

from copy import deepcopy
from html import unescape
from html.parser import HTMLParser

from django.db import transaction
from django.test import Client

from planning.accounts.logins import keep_alive
from planning.web.forms import VERSION_PREFIX


class BrowserClient(Client):
    """Posts as a browser would: it opens the page first, and sends `data` on top of what the page's form holds.

    Only a form with a version field lends all its values; a preview lends its own field. Data that has a CSRF token
    is a whole form already, and is sent as it is.
    """

    def force_login(self, user, backend=None):
        """The login lasts as long as one through the login page."""
        super().force_login(user, backend)
        session = self.session
        keep_alive(session, user)
        session.save()

    def post(self, path, data=None, *arguments, **options):
        if not arguments and "content_type" not in options and "csrfmiddlewaretoken" not in (data or {}):
            data = self._filled_in(path, options) | dict(data or {})
        return super().post(path, data, *arguments, **options)

    def _filled_in(self, path, options):
        """Opening the page leaves no trace, and so uses up no message."""
        cookies = deepcopy(self.cookies)
        with transaction.atomic():
            page = self.get(path, **options | {"follow": False})
            transaction.set_rollback(True)
        self.cookies = cookies
        for form in forms_in(page) if page.get("Content-Type", "").startswith("text/html") else ():
            if form.action == page.wsgi_request.get_full_path() and form.versions():
                return form.values
            if form.action == page.wsgi_request.get_full_path() and "preview" in form.values:
                return {"preview": form.values["preview"]}
        return {}


class PageForm:
    """The values that a browser would send, by name. `action` is where."""

    def __init__(self, client, action):
        self.client, self.action, self.values = client, action, {}

    def versions(self):
        return [name for name in self.values if VERSION_PREFIX in name]

    def send(self, **changes):
        return self.client.post(self.action, self.values | changes)


class _FormReader(HTMLParser):
    def __init__(self, client, path):
        super().__init__()
        self.client, self.path, self.forms = client, path, []
        self._form = self._select = self._textarea = None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form" and given.get("method") == "post":
            self._form = PageForm(self.client, given.get("action") or self.path)
            self.forms.append(self._form)
        if self._form is None or "disabled" in given:
            return
        values, name, kind = self._form.values, given.get("name"), given.get("type")
        if tag == "select":
            self._select = given
        elif tag == "textarea":
            self._textarea, values[name] = name, [""]
        elif tag == "option" and self._select:
            name = self._select["name"]
            if "multiple" in self._select:
                values.setdefault(name, []).extend([given["value"]] * ("selected" in given))
            elif "selected" in given or name not in values:
                values[name] = [given["value"]]
        elif tag == "input" and name and kind != "file" and (kind not in ("checkbox", "radio") or "checked" in given):
            values.setdefault(name, []).append(given.get("value", "on" if kind == "checkbox" else ""))

    def handle_data(self, data):
        if self._textarea:
            self._form.values[self._textarea] = [data.removeprefix("\n")]

    def handle_endtag(self, tag):
        if tag == "form":
            self._form = None
        elif tag in ("select", "textarea"):
            self._select = self._textarea = None


def forms_in(answer):
    """Every form that posts, but for the ones to log out, to search and to choose a language or a year."""
    reader = _FormReader(answer.client, answer.wsgi_request.get_full_path())
    reader.feed(answer.text)
    return [form for form in reader.forms if not form.action.endswith(("/logout/", "/language/", "/search/", "/year/"))]


def open_form(client, path, number=0):
    return forms_in(client.get(path))[number]


def text_of(answer):
    return unescape(answer.text)
