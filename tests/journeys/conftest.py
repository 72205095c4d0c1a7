"""Chromium, held to loopback. A script error or a blocked inline script or style fails the test."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.world import PASSWORD

_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_LOOPBACK = ("127.0.0.1", "localhost")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# No other name or address resolves. Intercepting requests instead would turn the browser's cache off.
_CONFINED = ["--no-proxy-server", f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {', EXCLUDE '.join(_LOOPBACK)}"]


@pytest.fixture(scope="package")
def browser():
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if not program:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=20_000)
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Playwright keeps an event loop running in this thread, which Django takes for async code.
        patch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET + _CONFINED)
        yield browser
        browser.close()


@pytest.fixture
def new_page(browser):
    """Opens a page in a browser of its own, given the server's address and Playwright's context options."""
    contexts, problems = [], []

    def note_if_elsewhere(request):
        if request.url.startswith("http") and urlsplit(request.url).hostname not in _LOOPBACK:
            problems.append(f"request to {request.url}")

    def open_page(base_url, **options):
        context = browser.new_context(base_url=base_url, **{"locale": "en-GB"} | options)
        context.on("request", note_if_elsewhere)
        contexts.append(context)
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []


@pytest.fixture
def page(live_server, new_page):
    """A page on a server in this process, which sees the test's database. Its runs finish at once."""
    return new_page(live_server.url)


@pytest.fixture
def log_in():
    def submit(page, username, password=PASSWORD):
        page.goto("/accounts/login/")
        page.fill("[name=username]", username)
        page.fill("[name=password]", password)
        page.press("[name=password]", "Enter")
        page.wait_for_url(lambda url: "/accounts/login/" not in url)

    return submit
