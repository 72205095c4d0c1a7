import re

from playwright.sync_api import expect

from tests.operation.installation import PASSWORD, Installation


def test_a_planner_limits_the_changes_watches_the_curve_and_stops_with_a_plan(tmp_path, new_page, log_in):
    with Installation(tmp_path).with_demo() as site:
        site.serve("--demo")
        page = new_page(site.url)
        log_in(page, "planner", PASSWORD)
        page.goto("/scenarios/1/")
        page.get_by_text("Limit the changes").click()
        page.get_by_label("At most this many pupils change assistant").fill("20")
        page.get_by_label("Find a pupil").fill("dp0007")
        page.locator("#pupils-to-keep label:visible input").check()
        page.get_by_text("Advanced").click()
        page.get_by_label("Seconds of search").fill("600")
        page.get_by_role("button", name="Make a plan", exact=True).click()

        # The limit allows for compiling the solver.
        expect(page.get_by_role("img", name="The shortest plan found so far")).to_be_visible(timeout=180_000)
        page.get_by_role("button", name="Stop and keep the best plan").click()
        page.wait_for_url(re.compile(r"/plans/\d+/$"))
        made = "SELECT kind, fault_rows, unserved_rows FROM planning_plan WHERE id = " + page.url.split("/")[-2]
        assert site.rows(made) == [("solved", "[]", "[]")]
