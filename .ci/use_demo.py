"""Start an installed `taarp serve --demo`, and fetch one of each kind of file that a package could lack."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time

import requests

_PASSWORD = "only-for-this-check"


def main(command: str) -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        settings = {"TAARP_DATA_DIR": folder, "TAARP_DEMO_PASSWORD": _PASSWORD, "TAARP_TILE_URL": ""}
        with subprocess.Popen([command, "serve", "--demo", "--port", str(port)], env=os.environ | settings) as server:
            try:
                _use(f"http://127.0.0.1:{port}")
            finally:
                server.terminate()
    print("The installed demo works.")


def _use(site: str) -> None:
    browser = requests.Session()
    browser.trust_env = False

    def fetch(path: str, language: str = "en") -> requests.Response:
        response = browser.get(site + path, headers={"Accept-Language": language}, timeout=60)
        response.raise_for_status()
        return response

    for _ in range(600):
        try:
            fetch("/accounts/login/")
            break
        except requests.ConnectionError:
            time.sleep(0.5)
    assert "Wachtwoord" in fetch("/accounts/login/", "nl").text
    form = {"username": "planner", "password": _PASSWORD, "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
    browser.post(f"{site}/accounts/login/", form, timeout=60).raise_for_status()
    assert "Vandaag" in fetch("/", "nl").text
    scenario = re.findall(r'href="(/scenarios/\d+/)"', fetch("/scenarios/").text)[0]
    plan = re.findall(r'href="(/plans/\d+/)"', fetch(scenario).text)[0]
    for page in (plan, f"{plan}map/frame/"):
        for path in re.findall(r'"(/static/[^"]+)"', fetch(page).text):
            fetch(path)
    assert fetch(f"{plan}rosters.pdf").content.startswith(b"%PDF")


if __name__ == "__main__":
    main(sys.argv[1])
