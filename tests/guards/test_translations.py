"""Every text has a Dutch and a French translation, and the compiled files hold them."""

import ast
import gettext
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from babel.messages.pofile import read_po
from django.urls import reverse

_ROOT = Path(__file__).parents[2]
_SITE = _ROOT / "taarp_site"
_SOURCE = ("planning", "taarp_site", "templates")
_PLACEHOLDER = re.compile(r"%\(\w+\)[sd]|%%|\{\w+\}|</?\w+")
each_language = pytest.mark.parametrize("language", ["nl", "fr"])


def _file(root, language, ext):
    return root / "locale" / language / "LC_MESSAGES" / f"django.{ext}"


def _messages(root, language):
    with _file(root, language, "po").open("rb") as file:
        return {(message.context, message.id): message for message in read_po(file) if message.id}


def _forms(text):
    return list(text) if isinstance(text, tuple | list) else [text]


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    if not shutil.which("xgettext"):
        pytest.skip("GNU gettext is not installed")
    copy = tmp_path_factory.mktemp("source")
    for folder in _SOURCE:
        shutil.copytree(_ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("locale", "*.pyc", "*.ttf"))
    (copy / "locale").mkdir()
    command = [sys.executable, "-I", "-m", "django", "makemessages", "--locale", "nl"]
    subprocess.run(command, cwd=copy, check=True, env={"PATH": os.environ["PATH"]})
    return set(_messages(copy, "nl"))


@each_language
def test_the_catalogue_has_exactly_the_marked_texts(marked, language):
    assert marked == set(_messages(_SITE, language)), "run `make messages`"


def test_no_text_is_marked_inside_an_f_string_where_gettext_would_miss_it():
    hidden = [
        f"{file.name}:{call.lineno}"
        for file in (_ROOT / "planning").rglob("*.py")
        for string in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(string, ast.JoinedStr)
        for call in ast.walk(string)
        if isinstance(call, ast.Call) and re.fullmatch(r"_|n?p?gettext\w*", getattr(call.func, "id", ""))
    ]
    assert hidden == []


@each_language
def test_every_text_is_translated_with_its_placeholders(language):
    wrong = []
    for message in _messages(_SITE, language).values():
        given = [set(_PLACEHOLDER.findall(text)) for text in _forms(message.id)]
        for text, needed in zip(_forms(message.string), given, strict=True):
            used = set(_PLACEHOLDER.findall(text))
            if not text or message.fuzzy or not needed <= used <= set().union(*given):
                wrong.append(message.id)
    assert wrong == []


@each_language
def test_the_compiled_catalogue_is_up_to_date(language):
    with _file(_SITE, language, "mo").open("rb") as file:
        compiled = gettext.GNUTranslations(file)
    stale = []
    for (context, id_), message in _messages(_SITE, language).items():
        ids = [f"{context}\x04{text}" if context else text for text in _forms(id_)]
        found = (
            [compiled.ngettext(*ids, count) for count in (1, 2)] if message.pluralizable else [compiled.gettext(*ids)]
        )
        if found != _forms(message.string):
            stale.append(id_)
    assert stale == [], "run `make messages`"


@pytest.mark.parametrize(
    ("browser", "word", "total"), [("nl-BE", "Leerlingen", "1.234,5"), ("fr-BE", "Élèves", "1\xa0234,5")]
)
def test_pages_follow_the_browser_with_local_numbers(world, as_planner, browser, word, total):
    type(world.hand_plan).objects.update(total_m=1_234_500)
    text = as_planner.get(reverse("plan", args=[world.hand_plan.pk]), headers={"Accept-Language": browser}).text
    assert word in text
    assert total in text


def test_a_form_that_is_declared_once_follows_the_browser_too(world, as_planner):
    text = as_planner.get(reverse("scenario", args=[world.scenario.pk]), headers={"Accept-Language": "nl-BE"}).text
    assert 'name="max_moves"' in text
    assert "At most this many" not in text
