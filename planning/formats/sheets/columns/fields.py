"""The one table of sheets and their columns. Reading, writing, the template and the preview all follow it."""

import re
from collections.abc import Callable, Sequence
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple

from planning.formats.sheets.columns import times, values
from planning.formats.sheets.columns.words import NO, WEEKDAYS, YES, Word, day_words, folded
from planning.formats.spans import spans_text
from planning.formats.text import fold


class SheetKind(StrEnum):
    ASSISTANTS = auto()
    SCHOOLS = auto()
    PUPILS = auto()
    CLASSES = auto()
    MEETINGS = auto()
    PLAN = auto()
    DISTANCES = auto()
    SETTINGS = auto()
    CAMPUSES = auto()


class Format(NamedTuple):
    """With `read`, a cell is the record's attribute of the field's name. Without, its sheet's reader deals with it."""

    read: Callable[[str], Any] | None = None
    write: Callable[[Any], Any] = lambda value: value
    is_number: bool = False
    takes_moments: bool = False


class Use(Enum):
    ALWAYS = auto()  # in every export
    EXTRA = auto()  # exported with a clock, or where it holds something
    TIME = auto()  # as EXTRA, and it gives a new scenario a clock
    READ = auto()  # never exported


class SheetField(NamedTuple):
    key: str
    title: Word
    use: Use = Use.ALWAYS
    format: Format = Format()
    # Folded titles besides its own. Of two columns for one field, that with the earlier title wins.
    titles: Sequence[str] = ()


def _of(owners: Sequence[str], things: Sequence[str]) -> list[str]:
    """Titles such as "school address", "adres school" and "adresse de l'école"."""
    links = ("", "vande", "van", "ofthe", "del", "de")
    return [
        title
        for owner in owners
        for thing in things
        for title in (owner + thing, f"{owner}s{thing}", *(thing + link + owner for link in links))
    ]


def _whole(least: int, most: int) -> Format:
    return Format(values.whole(least, most), is_number=True)


TRANSPORTS = {
    "car": Word("car|auto|voiture|wagen, eigen wagen"),
    "bike": Word("bike|fiets|vélo|bicycle, e-bike, elektrische fiets, vélo électrique"),
}
NUMBER, HOURS = Format(is_number=True), Format(is_number=True, takes_moments=True)
LABEL = Format(values.short(40))
YES_OR_NO = Format(values.yes_or_no, lambda value: str(YES if value else NO))
DAYS = Format(times.days, times.days_text)
TIME = Format(times.time_of_day, lambda value: f"{value:%H:%M}", takes_moments=True)
DAY_TIMES = Format(times.day_times, times.day_times_text, takes_moments=True)
SPANS = Format(times.spans, lambda spans: spans_text(spans, day_words()), takes_moments=True)
DATE = Format(times.calendar_date, str, takes_moments=True)
TRANSPORT = Format(values.one_of(TRANSPORTS), lambda value: str(TRANSPORTS[value]))

ALWAYS, EXTRA, TIMED, READ = Use
_TA = Word(
    "TA|ondersteuner|accompagnant|assistant, teaching assistant, leerondersteuner, begeleider, gon begeleider, "
    "assistent, assistante, accompagnateur, accompagnatrice, intervenant, enseignant, teacher"
)
_TAS = [f"{one}s" for one in _TA.keys]
_PUPIL = Word("pupil|leerling|élève|student, child, kind, enfant")
_SCHOOL = Word("school|school|école|établissement, instelling, vestiging, campus, implantation")
_CODE = Word("code|code|code|id, kode, identifiant")
_NAME = Word("name|naam|nom|full name, volledige naam, nom complet, naam en voornaam, nom et prénom")
_HOURS = Word("hours|uren|heures|lesuren, lestijden, périodes")
_LEVEL = Word("level|niveau|niveau|onderwijsniveau, school level, niveau scolaire")
_NEED = Word("need|nood|besoin|type, behoefte, zorgnood, ondersteuningsnood, disability, handicap, problematiek")
_LEVELS = Word("levels|niveaus|niveaux")
_NEEDS = Word("needs|noden|besoins|types, behoeften")
_PAIRS = Word("pairs|combinaties|paires|qualifications, skills, kwalificaties, compétences")
_DAY = Word("day|dag|jour|weekday, weekdag")
_CLASS = Word("class|klas|classe|leerjaar")
_START = Word("start|begin|début|starts, beginuur, startuur, aanvang, van, from")
_END = Word("end|einde|fin|ends, einduur, tot, until")
_EMAIL = Word("email|e-mail|e-mail|mail, email address, emailadres, mailadres, courriel, adresse email, adresse mail")
_PHONE = Word("phone|telefoon|téléphone|tel, telefoonnummer, gsm, mobile")
_PARENTS = folded("parent, parents, ouder, ouders")
_HOME = folded("home address, thuisadres, domicile, woonplaats")
NUMBER_TITLES = folded("nr, no, n, nummer, number, numéro")
BARE_HOURS = _HOURS

_PLACE = [
    SheetField(
        "street", Word("street|straat|rue|street and number, straat en nummer, straat en nr, straat nr, straatnaam")
    ),
    SheetField("house_number", Word("house number|huisnummer|numéro de maison|huisnr"), READ),
    SheetField("postcode", Word("postcode|postcode|code postal|postal code, zip, zip code, postnummer, pc, cp")),
    SheetField("town", Word("town|gemeente|commune|city, municipality, plaats, stad, ville, localité, woonplaats")),
    SheetField("address", Word("address|adres|adresse|postcode en gemeente, home address, thuisadres, domicile"), READ),
    SheetField("country", Word("country|land|pays"), READ),
    SheetField("lat", Word("lat|lat|lat|latitude, breedtegraad, breedte"), format=NUMBER),
    SheetField("lon", Word("lon|lon|lon|lng, long, longitude, lengtegraad, lengte"), format=NUMBER),
]
PLACE_FIELDS = tuple(field.key for field in _PLACE)
_LAMBERT = [SheetField(f"l{axis}", Word(f"l{axis}|l{axis}|l{axis}|lambert {axis}"), READ) for axis in "xy"]
_NAME_PARTS = [
    SheetField("first_name", Word("first name|voornaam|prénom|given name"), READ),
    SheetField("last_name", Word("last name|achternaam|nom de famille|surname, family name, familienaam"), READ),
]
_CONTACT = [SheetField("email", _EMAIL), SheetField("phone", _PHONE)]
_TEAM = SheetField("team", Word("team|team|équipe"), EXTRA)
_BLOCKED_DAYS = SheetField(
    "blocked_days",
    Word("blocked days|geblokkeerde dagen|jours bloqués|blocked, not on, geblokkeerd, niet op, jours exclus"),
    format=DAYS,
)
_NOT_DURING = SheetField("not_during", Word("not during|niet tijdens|pas pendant"), TIMED, SPANS)
_WEEK = [SheetField(day, word, ALWAYS, HOURS, _of(word.keys, _HOURS.keys)) for day, word in WEEKDAYS.items()]


def _identity(owner: Word) -> list[SheetField]:
    return [
        SheetField("code", _CODE, titles=_of(owner.keys, _CODE.keys + NUMBER_TITLES)),
        SheetField("name", _NAME, titles=_of(owner.keys, _NAME.keys) + owner.keys),
    ]


def _own(owner: Word, fields: Sequence[SheetField]) -> list[SheetField]:
    """On their owner's sheet, titles may name the owner."""
    return [field._replace(titles=_of(owner.keys, field.title.keys)) for field in fields]


def _beside_pupil(prefix: str, owner: Word, fields: Sequence[SheetField]) -> list[SheetField]:
    """On the pupils' sheet, they must."""
    return [
        SheetField(prefix + one.key, owner.joined(one.title), READ, one.format, _of(owner.keys, one.title.keys))
        for one in fields
    ]


def _field(
    key: str, title: str, use: Use = ALWAYS, cell: Format | None = None, titles: Sequence[str] = ()
) -> SheetField:
    return SheetField(key, Word(title), use, cell or Format(), titles)


_SHEETS = {
    SheetKind.ASSISTANTS: [
        *_identity(_TA),
        *_own(_TA, [*_CONTACT, *_NAME_PARTS, *_PLACE]),
        *_WEEK,
        SheetField("levels", _LEVELS, titles=_LEVEL.keys),
        SheetField("needs", _NEEDS, titles=[*_NEED.keys, "expertise"]),
        SheetField("pairs", _PAIRS),
        _field("diploma", "diploma|diploma|diplôme"),
        _field("max_week_km", "max km|max km|km max|most km a week, max km per week", ALWAYS, _whole(0, 100_000)),
        _TEAM,
        _field("earliest", "earliest|vroegste start|au plus tôt|earliest start, vroegste", TIMED, DAY_TIMES),
        _field("latest", "latest|laatste einde|au plus tard|latest end, laatste", TIMED, DAY_TIMES),
        _field("break_minutes", "lunch minutes|minuten middagpauze|minutes de pause", TIMED, _whole(0, 180)),
        _field("transport", "transport|vervoer|transport|vervoermiddel", EXTRA, TRANSPORT),
        _field("bike_km_h", "bike km/h|fiets km/u|vélo km/h", EXTRA, _whole(5, 45)),
        _field("max_ride_km", "longest ride km|langste rit km|plus long trajet km", EXTRA, _whole(1, 500)),
        _field("assumed", "assumed|aangenomen|supposé", EXTRA),
    ],
    SheetKind.SCHOOLS: [
        *_identity(_SCHOOL),
        *_own(_SCHOOL, [*_CONTACT, *_PLACE]),
        *_LAMBERT,
        _BLOCKED_DAYS,
        _TEAM,
        SheetField("day_start", _START, TIMED, TIME),
        _field("lunch_start", "lunch from|middag van|midi de|middagpauze van", TIMED, TIME),
        _field("lunch_end", "lunch until|middag tot|midi jusqu'à|middagpauze tot", TIMED, TIME),
        SheetField("day_end", _END, TIMED, TIME),
        _field("wednesday_end", "Wednesday end|einde woensdag|fin mercredi|wednesday ends, woensdag tot", TIMED, TIME),
        _field("playtimes", "playtime|speeltijd|récréation|speeltijden", TIMED, SPANS),
        _NOT_DURING,
        _field("starts_on_bells", "on the bells|op de bel|à la sonnerie", TIMED, YES_OR_NO),
    ],
    SheetKind.PUPILS: [
        *_identity(_PUPIL),
        *_own(_PUPIL, _NAME_PARTS),
        SheetField("school", _SCHOOL, titles=_of(_SCHOOL.keys, _NAME.keys)),
        SheetField("level", _LEVEL, titles=_LEVELS.keys),
        SheetField("need", _NEED, titles=_NEEDS.keys),
        _field(
            "visits",
            "visits|bezoeken|visites|visits a week, visits per week, bezoeken per week, aantal bezoeken, "
            "visites par semaine, nombre de visites",
            cell=NUMBER,
        ),
        SheetField(
            "hours", _HOURS, ALWAYS, HOURS, _of(_HOURS.keys, folded("a visit, per visit, per bezoek, par visite"))
        ),
        _BLOCKED_DAYS,
        _field(
            "pinned",
            "pinned TA|vaste ondersteuner|accompagnant imposé|pinned, pin, pinned to, vastgezet, épinglé",
            titles=_of(_TA.keys, folded("pinned, fixed, vaste, vastgezette, vastgepinde, fixe, imposé, épinglé")),
        ),
        _field(
            "barred",
            "barred TAs|uitgesloten ondersteuners|accompagnants exclus|barred, never with, uitgesloten, niet met, "
            "exclus, jamais avec",
            titles=_of(_TA.keys + _TAS, folded("barred, excluded, uitgesloten, exclus, exclu")),
        ),
        _field("priority", "priority|voorrang|priorité|prioriteit, prioritaire", ALWAYS, YES_OR_NO),
        *(one._replace(titles=_of(_PUPIL.keys + _PARENTS, one.title.keys)) for one in _CONTACT),
        SheetField("class_name", _CLASS, EXTRA, LABEL),
        _NOT_DURING,
        _field("group", "group|groep|groupe", EXTRA, LABEL),
        _field("starts_on", "from|van|du|start, vanaf, begin, startdatum, start date, début", EXTRA, DATE),
        _field("ends_on", "until|tot|au|end, einde, einddatum, end date, fin", EXTRA, DATE),
        _field("next_school", "next school|volgende school|école suivante", EXTRA),
        _field("moves_on", "next school from|volgende school vanaf|école suivante dès le", EXTRA, DATE),
        _field("together_with", "together with|samen met|avec", READ),
        _field("frequency", "frequency|frequentie|fréquence", READ),
        _field(
            "week_hours",
            "hours a week|uren per week|heures par semaine",
            READ,
            HOURS,
            _of(_HOURS.keys, folded("a week, per week, week, par semaine, semaine, weekly, total, totaal")),
        ),
        SheetField(
            "assistant",
            Word("current TA|huidige ondersteuner|accompagnant actuel"),
            READ,
            titles=_of(_TA.keys, folded("current, huidige, actuel, actuelle")) + _TA.keys + _of(_TA.keys, _NAME.keys),
        ),
        _field("days", "days|dagen|jours|current days, huidige dagen, bezoekdagen", READ, titles=_DAY.keys),
        *(day._replace(use=READ) for day in _WEEK),
        *_beside_pupil("assistant_", _TA, [SheetField("code", _CODE), *_NAME_PARTS, _CONTACT[0], *_PLACE]),
        _field(
            "school_code",
            "school code|code school|code école",
            READ,
            titles=_of(_SCHOOL.keys, _CODE.keys + NUMBER_TITLES),
        ),
        *_beside_pupil("school_", _SCHOOL, _PLACE),
        SheetField(
            "home",
            Word("home of the pupil|thuisadres|domicile"),
            READ,
            titles=_HOME + _of([*_PUPIL.keys, *_PARENTS, "thuis"], [key for one in _PLACE for key in one.title.keys]),
        ),
        # Their titles do not say whose they are.
        *(one._replace(key=f"place_{one.key}", use=READ) for one in _PLACE),
    ],
    SheetKind.CLASSES: [SheetField("school", _SCHOOL), SheetField("name", _CLASS), _NOT_DURING._replace(use=ALWAYS)],
    SheetKind.MEETINGS: [
        SheetField("name", _NAME, titles=folded("meeting, vergadering, overleg, réunion")),
        _field("assistants", "TAs|ondersteuners|accompagnants|wie, who, qui, deelnemers", titles=_TAS + _TA.keys),
        SheetField("day", _DAY),
        SheetField("start", _START, ALWAYS, TIME),
        SheetField("end", _END, ALWAYS, TIME),
        _field("school", "place|plaats|lieu|locatie, waar, where", titles=_SCHOOL.keys),
    ],
    SheetKind.PLAN: [
        SheetField("assistant", _TA, titles=_of(_TA.keys, _NAME.keys)),
        SheetField("day", _DAY, titles=folded("days, dagen, jours")),
        _field("order", "order|volgorde|ordre|sequence, stop, volgnummer, rang", cell=NUMBER),
        SheetField("pupil", _PUPIL, titles=_of(_PUPIL.keys, _NAME.keys)),
        SheetField("need", _NEED, EXTRA),
        SheetField("start", _START, TIMED, TIME),
        _field("week", "week|week|semaine", TIMED),
        SheetField("hours", _HOURS, EXTRA, HOURS),
        _field("is_agreed", "agreed|afgesproken|convenu", EXTRA, YES_OR_NO),
        *_beside_pupil("assistant_", _TA, [SheetField("code", _CODE)]),
        *_beside_pupil("pupil_", _PUPIL, [SheetField("code", _CODE)]),
    ],
    SheetKind.DISTANCES: [],
    SheetKind.SETTINGS: [
        _field("setting", "setting|instelling|paramètre"),
        _field("value", "value|waarde|valeur", cell=Format(takes_moments=True)),
        SheetField("hours", _HOURS, format=NUMBER),
        SheetField("pairs", _PAIRS),
    ],
    SheetKind.CAMPUSES: [
        _field("school_number", "school number|schoolnummer|numéro d'école"),
        _field("campus_number", "campus number|intern_vplnummer|numéro d'implantation"),
        SheetField("name", _NAME),
        *_PLACE,
        *_LAMBERT,
        *_CONTACT,
    ],
}
FIELDS = {kind: {field.key: field for field in fields} for kind, fields in _SHEETS.items()}

SHEET_NAMES = {
    SheetKind.PLAN: Word("Plan|Planning|Planning|rooster, uurrooster, horaire, schedule, roster"),
    SheetKind.DISTANCES: Word("Distances|Afstanden|Distances|km, afstandstabel, matrix"),
    SheetKind.PUPILS: Word(f"Pupils|Leerlingen|Élèves|students, children, kinderen, enfants, {','.join(_PUPIL.keys)}"),
    SheetKind.ASSISTANTS: Word(
        f"TAs|Ondersteuners|Accompagnants|assistenten, personeel, staff, {','.join(_TA.keys + _TAS)}"
    ),
    SheetKind.SCHOOLS: Word("Schools|Scholen|Écoles|school, école, établissements"),
    SheetKind.CLASSES: Word("Classes|Klassen|Classes"),
    SheetKind.MEETINGS: Word("Meetings|Vergaderingen|Réunions|overleg"),
    SheetKind.SETTINGS: Word("Settings|Instellingen|Paramètres"),
}

# For each kind: title to (rank among the titles of its field, field). Of two fields, the earlier has a title.
_BY_TITLE = {
    kind: {
        title: (rank, field.key)
        for field in reversed(fields)
        for rank, title in reversed(list(enumerate([*field.title.keys, *field.titles])))
    }
    for kind, fields in _SHEETS.items()
}

TITLES = frozenset(title for known in _BY_TITLE.values() for title in known)


def field_of(kind: SheetKind, title: str) -> tuple[int, str] | None:
    """The title's rank and field. A remark in brackets, as in "hours (50 min)", is dropped only if it must be."""
    known = _BY_TITLE[kind]
    return known.get(fold(title)) or known.get(fold(re.sub(r"[(\[].*", "", title)))
