"""What a pupil's supports share, their numbers, his name, and what a what-if may change."""

import pytest
from django.urls import reverse

from planning.formats.text import short_name
from planning.models import Assistant, Enrolment, Level, Need, Pupil, Scenario
from planning.plans.queries import hand_plan_of
from planning.studies.copies import change_pupils, copy_scenario
from tests.pages import forms_in, open_form, text_of
from tests.world import add_assistant, add_support, put_in_force


def url(scenario, pupil, route="pupil_edit", **query):
    return reverse(route, args=[scenario.pk, pupil.pk], query=query)


def need(name):
    return Need.objects.get(name=name).pk


def numbers(scenario, pupil):
    return sorted(pupil.terms.filter(scenario=scenario).values_list("number", flat=True))


@pytest.fixture
def what_if(world):
    return copy_scenario(None, world.scenario, "What if", 2, None)


def test_an_open_form_for_another_need_does_not_undo_a_change_of_school(world, as_planner):
    w = world
    waiting = open_form(as_planner, url(w.scenario, w.pia, support="new"))
    open_form(as_planner, url(w.scenario, w.pia)).send(school=w.east.pk, class_name="3B", blocked_days=[2])
    answer = waiting.send(need=need("hearing"))
    assert "Someone changed this" in text_of(answer)
    forms_in(answer)[0].send()
    shared = w.pia.terms.values_list("enrolment__school", "enrolment__class_name", "enrolment__blocked_days")
    assert list(shared) == [(w.east.pk, "3B", [2])] * 2


def test_a_number_is_not_used_again(world, as_planner):
    w = world
    add_support(w.scenario, w.pia, "hearing")
    as_planner.post(url(w.scenario, w.pia, "pupil_remove", support=1))
    open_form(as_planner, url(w.scenario, w.pia, support="new")).send(need=need("language"))
    assert numbers(w.scenario, w.pia) == [0, 2]

    as_planner.post(url(w.scenario, w.pia, "pupil_remove"))
    assert not w.pia.enrolments.exists()
    copy, fresh = copy_scenario(None, w.scenario, "Copy", 2, None), Scenario.objects.create(name="Fresh")
    typed = {"school": w.west.pk, "level": Level.objects.get(name="primary").pk, "need": need("autism")}
    for scenario, number in ((w.scenario, 3), (copy, 4), (fresh, 0)):
        open_form(as_planner, url(scenario, w.pia)).send(**typed)
        assert numbers(scenario, w.pia) == [number]


def test_what_an_upgrade_set_aside_shows_until_the_pupil_is_saved(world, as_planner):
    world.pia.enrolments.update(set_aside=["hearing: North School"])
    assert "earlier values to check" in as_planner.get(reverse("pupils", args=[world.scenario.pk])).text
    page = as_planner.get(url(world.scenario, world.pia))
    assert "hearing: North School" in page.text
    forms_in(page)[0].send()
    assert world.pia.enrolments.get().set_aside == []


def test_a_copy_has_enrolments_of_its_own(world, what_if):
    secondary = Level.objects.get(name="secondary")
    assert change_pupils(None, what_if, {"enrolment__school": world.west}, {"level": secondary}) == 2
    changed = Enrolment.objects.filter(level=secondary).values_list("scenario", "pupil")
    assert set(changed) == {(what_if.pk, world.pia.pk), (what_if.pk, world.quinten.pk)}


@pytest.mark.parametrize(
    ("first", "typed", "stored", "shown"),
    [
        ("", "Peeters Pia", ("Peeters Pia", "", ""), "P. P."),
        ("Pia", "Peeters Pia", ("Pia Peeters", "Pia", "Peeters"), "Pia P."),
        ("Jan Willem", "van Dam", ("Jan Willem van Dam", "Jan Willem", "van Dam"), "Jan Willem V."),
        ("Kobe", "'t Hof", ("Kobe 't Hof", "Kobe", "'t Hof"), "Kobe T."),
        ("", "Van Dam, Jan", ("Van Dam, Jan", "", ""), "V. D. J."),
        ("", "Noor", ("Noor", "", ""), "N."),
    ],
)
def test_a_school_sees_a_first_name_only_if_it_was_given_apart(world, as_planner, first, typed, stored, shown):
    for changes in ({"first_name": first, "name": typed}, {"phone": "016"}):
        assert open_form(as_planner, url(world.scenario, world.pia)).send(**changes).status_code == 302
        assert Pupil.objects.values_list("name", "first_name", "last_name").get(pk=world.pia.pk) == stored
    assert short_name(*stored) == shown


def test_a_what_if_shows_shared_details_with_a_link_and_changes_only_its_own(world, what_if, as_planner):
    w = world
    before = list(Assistant.objects.values()), list(Pupil.objects.values())
    for person, route, own in ((w.ann, "assistant_edit", {"hours_0": 1}), (w.pia, "pupil_edit", {"hours": 3})):
        page = as_planner.get(url(what_if, person, route))
        form = forms_in(page)[0]
        assert f'href="{url(w.scenario, person, route)}"' in page.text
        assert not {"name", "first_name", "code", "phone", "street", "lat"} & form.values.keys()
        assert form.send(name="Other", street="Elsewhere 1", postcode="9000", **own).status_code == 302
    assert (list(Assistant.objects.values()), list(Pupil.objects.values())) == before
    assert (w.ann.terms.get(scenario=what_if).hours[0], w.pia.terms.get(scenario=what_if).hours) == (1, 3)


def test_details_can_be_changed_where_they_belong(world, what_if, as_planner):
    def can_change(scenario, assistant):
        return "street" in open_form(as_planner, url(scenario, assistant, "assistant_edit")).values

    hire = add_assistant(what_if, "T9", "New Hire", 50.9, 4.5)
    second = copy_scenario(None, what_if, "Second", 2, None)
    next_year = copy_scenario(None, world.scenario, "Next", 2, None, is_next_year=True)
    assert [can_change(one, hire) for one in (what_if, second)] == [True, False]
    assert [can_change(one, world.ann) for one in (world.scenario, next_year, what_if)] == [True, True, False]
    put_in_force(hand_plan_of(what_if))
    assert can_change(what_if, world.ann)
