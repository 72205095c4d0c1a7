"""A few of the demo's schools have been asked for their times, and one answer waits."""

from planning.enquiries.queries import pupils_of
from planning.enquiries.services import links
from planning.enquiries.services.answers import answer_about_pupil
from planning.models import Enquiry, Publication, School

_ASKED = 4


def add_answers() -> None:
    plan = Publication.objects.latest("version").plan
    schools = School.objects.filter(enrolments__scenario=plan.scenario).distinct().order_by("name")
    links.turn(None, is_on=True)
    links.ask(None, plan.scenario, plan, schools[:_ASKED])
    enquiry = Enquiry.objects.earliest("pk")
    for pupil in pupils_of(enquiry):
        answer_about_pupil(enquiry, pupil.id, None, dict.fromkeys(pupil.visits, True))
