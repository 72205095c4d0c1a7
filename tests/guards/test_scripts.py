import re
from pathlib import Path

_TEMPLATES = Path(__file__).parents[2] / "templates"


def test_no_page_shows_before_its_scripts_have_come():
    """What is typed or clicked in the meantime would be lost."""
    tags = [tag for file in _TEMPLATES.rglob("*.html") for tag in re.findall(r"<script.*?>", file.read_text("utf-8"))]
    assert any("htmx" in tag for tag in tags)
    assert [tag for tag in tags if re.search(r"\b(defer|async|module)\b", tag)] == []
