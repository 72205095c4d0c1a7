"""Reading a page's form, and sending it as a browser does."""

from html import unescape
from html.parser import HTMLParser


class PageForm:
    """The values that a browser would send, by name. `action` is where."""

    def __init__(self, client, action):
        self.client, self.action, self.values = client, action, {}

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
