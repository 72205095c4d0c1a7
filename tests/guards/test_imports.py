import ast
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_HOMES = {
    "folium": "planning/formats/",
    "geopy": "planning/geo/",
    "highspy": "solver/bound/",
    "icalendar": "planning/formats/",
    "numba": "solver/kernels/",
    "pyproj": "planning/geo/",
    "python_calamine": "planning/formats/sheets/",
    "requests": "planning/geo/",
    "typst": "planning/formats/pdf",
    "xlsxwriter": "planning/formats/spreadsheet.py",
}


def test_imports_run_one_way():
    linter = Path(sys.executable).with_name("lint-imports")
    finished = subprocess.run([linter, "--no-cache"], cwd=_ROOT, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout


def test_each_library_has_one_home():
    users = defaultdict(set)
    for file in (file for package in ("planning", "solver", "taarp_site") for file in (_ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None) or node.names[0].name
                # These functions only name cells, such as B3, and write nothing.
                if module != "xlsxwriter.utility":
                    users[module.partition(".")[0]].add(file.relative_to(_ROOT).as_posix())
    assert {library for library in _HOMES if not users[library]} == set()
    assert [file for library, home in _HOMES.items() for file in users[library] if not file.startswith(home)] == []
