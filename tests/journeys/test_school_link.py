"""From a school's link, on a phone, to a plan that honours its answer."""

import re

from playwright.sync_api import expect

from planning.contacts import links
from planning.models import Plan, PlanKind, Scenario, School
from planning.plans.services import store_hand_plan
from tests.outbox import sent_mail
from tests.world import put_in_force


def test_a_schools_answer_reaches_the_next_plan(world, planner, page, new_page, live_server, log_in, settings):
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, live_server.url
    School.objects.filter(pk=world.west.pk).update(email="west@example.org")
    Scenario.objects.update(has_clock=True)
    put_in_force(store_hand_plan(None, Scenario.objects.get(), world.hand_plan.routes))
    links.turn(None, is_on=True)
    log_in(page, "planner")
    page.get_by_role("link", name="People").click()
    page.get_by_role("link", name="Ask the schools").click()
    page.get_by_role("link", name="Ask those not yet asked").click()
    page.get_by_role("button", name="Send").click()
    expect(page.get_by_text("Mails on their way: 1.")).to_be_visible()

    phone, referers = new_page(live_server.url, viewport={"width": 375, "height": 700}), []
    phone.on("request", lambda request: referers.append(request.headers.get("referer", "")))
    phone.goto(re.search(r"http\S+", sent_mail()[0].body)[0])
    phone.get_by_role("link", name="Check or change them").click()
    phone.get_by_label("School ends at").fill("15:00")
    phone.get_by_role("button", name="Send").click()
    phone.get_by_role("button", name="Mail a code").click()
    expect(phone.get_by_text("A code is on its way")).to_be_visible()
    phone.get_by_label("Code").fill(re.search(r"\d{4} \d{4}", sent_mail()[-1].body)[0])
    phone.get_by_role("button", name="Show the pupils").click()
    phone.get_by_role("link", name="Pia P.").click()
    monday = phone.get_by_role("group", name="Monday")
    agreed = re.search(r"\d\d:\d\d", monday.inner_text())[0]
    monday.get_by_label("This suits").check()
    phone.get_by_role("button", name="Send").click()
    phone.get_by_role("link", name="Quinten Q.").click()
    phone.get_by_label("Not during", exact=True).fill("mon; tue; wed; thu")
    phone.get_by_role("button", name="Send").click()
    expect(phone.get_by_text("Thank you.")).to_be_visible()
    assert [referer for referer in referers if "/link/" in referer] == []

    page.goto("/")
    page.get_by_role("link", name="West School has sent in its times.").click()
    page.get_by_role("button", name="Accept").click()
    page.get_by_role("link", name="Savings").click()
    page.get_by_text("Advanced").click()
    page.get_by_label("Seconds of search").fill("1")
    page.get_by_role("button", name="Make a plan").click()
    page.wait_for_url(re.compile(r"/plans/\d+/$"), timeout=180_000)

    plan = Plan.objects.get(kind=PlanKind.SOLVED, pk=page.url.split("/")[-2])
    starts = {(stop.pupil, route.day): stop.start_s // 60 for route in plan.routes for stop in route.stops}
    assert (plan.faults, plan.unserved) == ((), ())
    assert "{:02}:{:02}".format(*divmod(starts[str(world.pia.pk), 0], 60)) == agreed
    assert starts[str(world.quinten.pk), 4] + 100 <= 15 * 60
