import re
import subprocess
import sys
from pathlib import Path

from tests.planning.geo.servers import Reply, ScriptedServer

_ROOT = Path(__file__).parents[2]
_COMPOSE = (_ROOT / "docker-compose.yml").read_text()
_NOT_FOR_A_SERVER = {"TAARP_DATA_DIR", "TAARP_DEBUG", "TAARP_DEMO_PASSWORD"}


def test_every_documented_setting_is_passed_on():
    docs = "".join((_ROOT / "docs" / name).read_text() for name in ("settings.md", "positions-and-roads.md"))
    documented = set(re.findall(r"`(TAARP_(?!TEST_)[A-Z_]+|SSL_CERT_FILE|[A-Z]+_PROXY)`", docs))
    assert {"SSL_CERT_FILE", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"} <= documented
    assert documented - set(re.findall(r"(?:^ +|\$\{)(\w+):", _COMPOSE, re.MULTILINE)) == _NOT_FOR_A_SERVER


def test_the_health_check_uses_no_proxy(request):
    for server in (web := ScriptedServer(), proxy := ScriptedServer()):
        server.script = [Reply("ok")]
        request.addfinalizer(server.stop)
    check = re.search(r'"(import urllib.*)"', _COMPOSE)[1]
    assert "http://127.0.0.1:8000/" in check
    command = [sys.executable, "-c", check.replace("http://127.0.0.1:8000", web.url)]
    subprocess.run(command, env={"http_proxy": proxy.url}, check=True)
    assert ([asked.path for asked in web.requests], proxy.requests) == (["/healthz"], [])
