"""The best stand-ins for several visits together. Taking each visit's best in turn may leave a later one without."""

from collections.abc import Collection, Sequence
from itertools import groupby
from typing import NamedTuple

from planning.visits.choices import Choice, ChoiceFinder
from planning.visits.days import Lesson

_BEAM_WIDTH = 24
# Each visit is tried with as many colleagues as its day has visits, and these few more.
_MORE_COLLEAGUES = 2


class _Cover(NamedTuple):
    left_out: int  # pupils
    penalty_m: int
    choices: tuple[Choice, ...]


def best_stand_ins(
    finder: ChoiceFinder, lessons: Sequence[Lesson], among: Collection[int] | None = None
) -> list[Choice]:
    """For as many pupils as can be, and then at the least penalty. The finder takes them.

    Days go in order, so that a colleague who stood in last week is known to the pupil and comes again.
    """
    chosen: list[Choice] = []
    for _, of_day in groupby(
        sorted(lessons, key=lambda lesson: (lesson[0].day, lesson[0].start)), lambda lesson: lesson[0].day
    ):
        for choice in _best_of_day(finder, list(of_day), among):
            finder.take(choice)
            chosen.append(choice)
    return chosen


def _best_of_day(finder: ChoiceFinder, lessons: list[Lesson], among: Collection[int] | None) -> tuple[Choice, ...]:
    beam, day = [_Cover(0, 0, ())], lessons[0][0].day
    for lesson in lessons:
        able = [choice.assistant_id for choice in finder.stand_ins(lesson, among)]
        grown = [cover._replace(left_out=cover.left_out + len(lesson)) for cover in beam]
        pupils = {visit.pupil_id for visit in lesson}
        ways: dict[tuple, list[Choice]] = {}
        for cover in beam:
            # One who drives out for an earlier visit anyway may now be the nearest.
            engaged = {choice.assistant_id for choice in cover.choices}.intersection(able)
            for id_ in sorted({*able[: len(lessons) + _MORE_COLLEAGUES], *engaged}):
                beside = [
                    choice
                    for choice in cover.choices
                    if choice.assistant_id == id_ or any(visit.pupil_id in pupils for visit in choice.lesson)
                ]
                if (key := (id_, *map(id, beside))) not in ways:
                    ways[key] = finder.ways(lesson, day, id_, beside)
                grown += [
                    _Cover(cover.left_out, cover.penalty_m + way.penalty_m, (*cover.choices, way)) for way in ways[key]
                ]
        beam = _varied(sorted(grown, key=lambda cover: cover[:2]))
    return beam[0].choices


def _varied(covers: list[_Cover]) -> list[_Cover]:
    """The best, and as many again of the best with other colleagues: many differ in a start alone."""
    by_colleagues: dict[tuple, _Cover] = {}
    for cover in covers[_BEAM_WIDTH:]:
        if len(by_colleagues) < _BEAM_WIDTH:
            by_colleagues.setdefault(tuple((id(each.lesson), each.assistant_id) for each in cover.choices), cover)
    return [*covers[:_BEAM_WIDTH], *by_colleagues.values()]
