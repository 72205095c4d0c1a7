"""What sheets and columns are called, in English, Dutch and French. Of two titles for one field, the earlier wins."""

import re
from collections.abc import Iterable
from enum import StrEnum

from planning.formats.sheets.text import fold


class Kind(StrEnum):
    ASSISTANTS = "assistants"
    SCHOOLS = "schools"
    PUPILS = "pupils"
    PLAN = "plan"
    DISTANCES = "distances"
    SETTINGS = "settings"
    CAMPUSES = "campuses"


def _words(text: str) -> list[str]:
    return [fold(word) for word in text.split(",")]


def _of(owners: list[str], things: list[str]) -> list[str]:
    """Titles such as "school address", "adres school" and "adresse de l'école"."""
    links = ("", "vande", "van", "ofthe", "del", "de")
    return [
        title
        for owner in owners
        for thing in things
        for title in (owner + thing, f"{owner}s{thing}", *(thing + link + owner for link in links))
    ]


WEEKDAYS = {
    "mon": _words("mon, monday, mo, ma, maa, maandag, lu, lun, lundi"),
    "tue": _words("tue, tues, tuesday, tu, di, din, dins, dinsdag, mar, mardi"),
    "wed": _words("wed, wednesday, we, wo, woe, woensdag, me, mer, mercredi"),
    "thu": _words("thu, thur, thurs, thursday, th, do, don, donderdag, je, jeu, jeudi"),
    "fri": _words("fri, friday, fr, vr, vri, vrij, vrijdag, ve, ven, vendredi"),
}
_FRENCH_DAY_SIGNS = frozenset(_words("lu, me, je, ve, jour, jours"))
_DUTCH_DAY_SIGNS = frozenset(_words("di, wo, do, vr"))

_ASSISTANT = _words(
    "ta, assistant, teaching assistant, ondersteuner, leerondersteuner, begeleider, gon begeleider, assistent, "
    "assistante, accompagnateur, accompagnatrice, accompagnant, intervenant, enseignant, teacher"
)
_PUPIL = _words("pupil, student, child, leerling, kind, élève, enfant")
_SCHOOL = _words("school, école, établissement, instelling, vestiging, campus, implantation")
_CODE = _words("code, id, kode, identifiant")
_NUMBER = _words("nr, no, n, nummer, number, numéro")
_NAME = _words("name, naam, nom, full name, volledige naam, nom complet, naam en voornaam, nom et prénom")
_HOURS = _words("hours, uren, lesuren, lestijden, heures, périodes")
_LEVEL = _words("level, niveau, onderwijsniveau, school level, niveau scolaire")
_NEED = _words("need, nood, besoin, type, behoefte, zorgnood, ondersteuningsnood, disability, handicap, problematiek")
_LEVELS = _words("levels, niveaus, niveaux")
_NEEDS = _words("needs, noden, besoins, types, behoeften")
_DAY = _words("day, dag, jour, weekday, weekdag")
_BLOCKED_DAYS = _words(
    "blocked days, blocked, not on, geblokkeerde dagen, geblokkeerd, niet op, jours bloqués, jours exclus"
)
_EMAIL = _words("email, mail, email address, emailadres, mailadres, courriel, adresse email, adresse mail")
_PHONE = _words("phone, telephone, tel, telefoon, telefoonnummer, gsm, mobile")

_PLACE = {
    "street": _words("street, straat, rue, street and number, straat en nummer, straat en nr, straat nr, straatnaam"),
    "house_number": _words("house number, huisnummer, huisnr, numéro de maison"),
    "postcode": _words("postcode, postal code, zip, zip code, postnummer, pc, code postal, cp"),
    "town": _words("town, gemeente, commune, city, municipality, plaats, woonplaats, stad, ville, localité"),
    "address": _words("address, adres, adresse, home address, thuisadres, domicile, postcode en gemeente"),
    "lat": _words("lat, latitude, breedtegraad, breedte"),
    "lon": _words("lon, lng, long, longitude, lengtegraad, lengte"),
}
_LAMBERT = {"lx": _words("lx, lambert x"), "ly": _words("ly, lambert y")}
_NAME_PARTS = {
    "first_name": _words("first name, given name, voornaam, prénom"),
    "last_name": _words("last name, surname, family name, achternaam, familienaam, nom de famille"),
}

PLACE_FIELDS = tuple(_PLACE)


def _identity(owners: list[str]) -> dict[str, list[str]]:
    return {
        "code": _CODE + _of(owners, _CODE + _NUMBER),
        "name": _NAME + _of(owners, _NAME) + owners,
        "email": _EMAIL,
        "phone": _PHONE,
    }


def _place_of(owners: list[str]) -> dict[str, list[str]]:
    return {field: _of(owners, titles) + titles for field, titles in _PLACE.items()}


FIELDS: dict[Kind, dict[str, list[str]]] = {
    Kind.ASSISTANTS: {
        **_identity(_ASSISTANT),
        **_NAME_PARTS,
        **_place_of(_ASSISTANT),
        **{day: titles + _of(titles, _HOURS) for day, titles in WEEKDAYS.items()},
        "levels": _LEVELS + _LEVEL,
        "needs": _NEEDS + _NEED,
        "pairs": _words("pairs, qualifications, skills, combinaties, kwalificaties, paires, compétences"),
        "diploma": _words("diploma, diplôme"),
        "max_week_km": _words("max km, most km a week, max km per week, km max"),
    },
    Kind.SCHOOLS: {**_identity(_SCHOOL), **_place_of(_SCHOOL), **_LAMBERT, "blocked_days": _BLOCKED_DAYS},
    Kind.PUPILS: {
        **_identity(_PUPIL),
        **_NAME_PARTS,
        "school": _SCHOOL + _of(_SCHOOL, _NAME),
        "school_code": _of(_SCHOOL, _CODE + _NUMBER),
        **{f"school_{field}": titles for field, titles in _place_of(_SCHOOL).items()},
        "level": _LEVEL + _LEVELS,
        "need": _NEED + _NEEDS,
        "visits": _words(
            "visits, visits a week, visits per week, bezoeken, bezoeken per week, aantal bezoeken, visites, "
            "visites par semaine, nombre de visites"
        ),
        "hours": _HOURS + _of(_HOURS, _words("a visit, per visit, per bezoek, par visite")),
        "week_hours": _of(_HOURS, _words("a week, per week, week, par semaine, semaine, weekly, total, totaal")),
        "blocked_days": _BLOCKED_DAYS,
        "pinned": _words("pinned, pin, pinned to, vastgezet, épinglé")
        + _of(_ASSISTANT, _words("pinned, fixed, vaste, vastgezette, vastgepinde, fixe, imposé, épinglé")),
        "barred": _words("barred, never with, uitgesloten, niet met, exclus, jamais avec")
        + _of(_ASSISTANT + [f"{one}s" for one in _ASSISTANT], _words("barred, excluded, uitgesloten, exclus, exclu")),
        "priority": _words("priority, prioriteit, voorrang, priorité, prioritaire"),
        "assistant": _of(_ASSISTANT, _words("current, huidige, actuel, actuelle"))
        + _ASSISTANT
        + _of(_ASSISTANT, _NAME),
        "assistant_code": _of(_ASSISTANT, _CODE),
        "assistant_email": _of(_ASSISTANT, _EMAIL),
        **{f"assistant_{field}": _of(_ASSISTANT, titles) for field, titles in _PLACE.items()},
        "days": _words("days, current days, dagen, huidige dagen, bezoekdagen, jours") + _DAY,
        **WEEKDAYS,
    },
    Kind.PLAN: {
        "assistant": _of(_ASSISTANT, _CODE) + _ASSISTANT + _of(_ASSISTANT, _NAME),
        "day": _DAY + _words("days, dagen, jours"),
        "order": _words("order, sequence, stop, volgorde, volgnummer, ordre, rang"),
        "pupil": _of(_PUPIL, _CODE) + _PUPIL + _of(_PUPIL, _NAME),
    },
    Kind.DISTANCES: {},
    Kind.SETTINGS: {
        "setting": _words("setting, instelling, paramètre"),
        "value": _words("value, waarde, valeur"),
        "hours": _HOURS,
        "pairs": _words("pairs, combinaties, paires"),
    },
    Kind.CAMPUSES: {
        "school_number": _words("schoolnummer"),
        "campus_number": _words("intern_vplnummer"),
        "name": _NAME,
        **_PLACE,
        **_LAMBERT,
        "email": _EMAIL,
        "phone": _PHONE,
    },
}

SHEET_NAMES = {
    Kind.PLAN: _words("plan, planning, rooster, uurrooster, horaire, schedule, roster"),
    Kind.DISTANCES: _words("distances, afstanden, km, afstandstabel, matrix"),
    Kind.PUPILS: _PUPIL + _words("pupils, students, children, leerlingen, kinderen, élèves, enfants"),
    Kind.ASSISTANTS: _ASSISTANT + [f"{one}s" for one in _ASSISTANT] + _words("assistenten, personeel, staff"),
    Kind.SCHOOLS: _words("school, schools, scholen, école, écoles, établissements"),
    Kind.SETTINGS: _words("settings, paramètres"),
}

# For each kind: title to (rank among the titles of its field, field).
_BY_TITLE = {
    kind: {
        title: (rank, field) for field, titles in fields.items() for rank, title in reversed(list(enumerate(titles)))
    }
    for kind, fields in FIELDS.items()
}


def field_of(kind: Kind, title: str) -> tuple[int, str] | None:
    """The title's rank and field. A remark in brackets, as in "hours (50 min)", is dropped only if it must be."""
    known = _BY_TITLE[kind]
    return known.get(fold(title)) or known.get(fold(re.sub(r"[(\[].*", "", title)))


def is_known_header(title: str) -> bool:
    return any(field_of(kind, title) for kind in Kind)


def is_number_title(title: str) -> bool:
    """A bare "nr" is a house number after a street, and anything at all elsewhere."""
    return fold(title) in _NUMBER


def has_french_days(texts: Iterable[str]) -> bool:
    """Whether "ma" among these texts is mardi. In Dutch it is maandag."""
    words = {fold(word) for text in texts for word in re.findall(r"\w+", text)}
    return bool(words & _FRENCH_DAY_SIGNS) and not words & _DUTCH_DAY_SIGNS


def with_mardi(text: str) -> str:
    return re.sub(r"\bma\b", "mardi", text, flags=re.I)
