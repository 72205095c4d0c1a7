"""A scenario's classes: those of its pupils, and those that have times."""

from collections import defaultdict
from typing import NamedTuple

from planning.models import Scenario, SchoolClass


class ClassInUse(NamedTuple):
    school_class: SchoolClass  # not stored, if it has no times
    pupils: int


def classes_of(scenario: Scenario) -> list[ClassInUse]:
    classes = {(one.school_id, one.name.casefold()): one for one in scenario.classes.select_related("school")}
    pupils = defaultdict(set)
    for enrolment in scenario.enrolments.exclude(class_name="").select_related("school"):
        key = enrolment.school_id, enrolment.class_name.casefold()
        classes.setdefault(key, SchoolClass(school=enrolment.school, name=enrolment.class_name))
        pupils[key].add(enrolment.pupil_id)
    rows = (ClassInUse(one, len(pupils[key])) for key, one in classes.items())
    return sorted(rows, key=lambda row: (row.school_class.school.name, row.school_class.name))
