"""A few of the demo's schools have been asked for their times, and one answer waits."""

from planning.contacts import links
from planning.contacts.answers import answer_about_pupil
from planning.contacts.enquiries import pupils_of
from planning.models import Enquiry, School
from planning.scenarios.years import school_years

_ASKED = 4


def add_answers() -> None:
    year = school_years().latest("starts_on")
    schools = School.objects.filter(enrolments__scenario=year).distinct().order_by("name")
    links.turn(None, is_on=True)
    links.ask(None, year, schools[:_ASKED])
    enquiry = Enquiry.objects.earliest("pk")
    for pupil in pupils_of(enquiry):
        answer_about_pupil(enquiry, pupil.id, None, dict.fromkeys(pupil.visits, True))
