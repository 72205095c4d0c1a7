"""The template's sheet names, headers and examples in the reader's language. Each is a word that the import knows."""

from django.utils.translation import get_language

INSTRUCTIONS = "Read me"

_LANGUAGES = ("nl", "fr")
_WORDS = {
    INSTRUCTIONS: ("Lees mij", "Lisez-moi"),
    "TAs": ("Ondersteuners", "Accompagnants"),
    "Schools": ("Scholen", "Écoles"),
    "Pupils": ("Leerlingen", "Élèves"),
    "Plan": ("Planning", "Planning"),
    "name": ("naam", "nom"),
    "email": ("e-mail", "e-mail"),
    "phone": ("telefoon", "téléphone"),
    "street": ("straat", "rue"),
    "postcode": ("postcode", "code postal"),
    "town": ("gemeente", "commune"),
    "mon": ("ma", "lun"),
    "tue": ("di", "mar"),
    "wed": ("wo", "mer"),
    "thu": ("do", "jeu"),
    "fri": ("vr", "ven"),
    "levels": ("niveaus", "niveaux"),
    "needs": ("noden", "besoins"),
    "pairs": ("combinaties", "paires"),
    "diploma": ("diploma", "diplôme"),
    "max km": ("max km", "km max"),
    "blocked days": ("geblokkeerde dagen", "jours bloqués"),
    "school": ("school", "école"),
    "level": ("niveau", "niveau"),
    "need": ("nood", "besoin"),
    "visits": ("bezoeken", "visites"),
    "hours": ("uren", "heures"),
    "pinned TA": ("vaste ondersteuner", "accompagnant imposé"),
    "barred TAs": ("uitgesloten ondersteuners", "accompagnants exclus"),
    "priority": ("voorrang", "priorité"),
    "TA": ("ondersteuner", "accompagnant"),
    "day": ("dag", "jour"),
    "order": ("volgorde", "ordre"),
    "pupil": ("leerling", "élève"),
    "mon … fri": ("ma … vr", "lun … ven"),
    "wed, fri": ("wo, vr", "mer, ven"),
    "nursery, primary": ("kleuter, lager", "maternel, primaire"),
    "hearing, autism": ("gehoor, autisme", "audition, autisme"),
    "secondary/autism": ("secundair/autisme", "secondaire/autisme"),
    "yes": ("ja", "oui"),
}

INSTRUCTION_SHEETS = frozenset({INSTRUCTIONS, *_WORDS[INSTRUCTIONS]})


def local(english: str) -> str:
    language = get_language()
    return _WORDS[english][_LANGUAGES.index(language)] if language in _LANGUAGES and english in _WORDS else english
