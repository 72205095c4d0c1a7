"""The year at random, with stated km, moves, better distances, rates and ways of travelling."""

from decimal import Decimal

from hypothesis import strategies as st
from hypothesis.stateful import invariant, rule

from planning.claims.services import confirm_estimates, pairs_of, state_legs
from planning.claims.statements import Month, Statement
from planning.models import Assistant, Claim, Institute, Rate, School
from planning.people.institute import save_setting
from planning.people.services import save_assistant
from planning.places.distances import measure
from planning.places.imported_distances import store_distances
from planning.visits.following import follow_data
from tests.planning.year.steps import YearMachine, near, numbers, pick
from tests.planning.year.world import FIRST, play  # noqa: F401


class ClaimsMachine(YearMachine):
    def name_km(self):
        """Km may change on any day, also a confirmed one. `submitted_legs_stay` holds the months that are in."""
        return self.act(FIRST, self.day(), is_register=True)

    def __init__(self, w):
        super().__init__(w)
        self._moved = set()

    @rule(who=numbers, offset=near, extra_m=st.sampled_from([None, 700]))
    def state_km(self, who, offset, extra_m):
        with self.name_km():
            assistant, month = self.assistant(who), Month(self.day(offset))
            if extra_m is None:
                confirm_estimates(assistant.user, assistant, month)
            else:
                pair, leg = pick(pairs_of(assistant, month).items(), who)
                state_legs(assistant.user, assistant, month, {pair: leg.metres + extra_m})

    @rule()
    def load_distances(self):
        with self.name_km():
            places = [*Assistant.objects.all(), *School.objects.all()]
            store_distances(places, measure(places).metres + 100)
            follow_data(self.w.chief)

    @rule(who=numbers, offset=near)
    def move_house(self, who, offset):
        with self.act(min(self.day(offset), self.day()), self.day(), is_register=True):
            terms = pick(self.year.assistant_terms.order_by("pk"), who)
            terms.assistant.lat += 0.01
            self._moved.add(terms.assistant_id)
            save_assistant(self.w.chief, terms.assistant, terms, terms.skills, ["lat"], self.day(offset))

    @rule(who=numbers, transport=st.sampled_from(["bike", "public", "car"]))
    def travel_otherwise(self, who, transport):
        with self.act():
            terms = pick(self.year.assistant_terms.order_by("pk"), who)
            terms.transport = transport
            save_assistant(self.w.chief, terms.assistant, terms, terms.skills, ["transport"])

    @rule(offset=near)
    def add_rate(self, offset):
        with self.act():
            amounts = {"eur_per_km": Decimal("0.46"), "bike_eur_per_km": Decimal("0.36")}
            save_setting(self.w.chief, Rate(starts_on=self.day(offset), ends_on=self.day(offset + 9), **amounts))

    @rule()
    def switch_home_legs(self):
        with self.act():
            institute = Institute.load()
            institute.pays_home_legs = not institute.pays_home_legs
            save_setting(self.w.chief, institute, ["pays_home_legs"])

    def read_her_claim(self, assistant, month, metres):
        drives = [line for line in month.as_it_stands(assistant).drives if not line.is_struck]
        assert [line.day for line in drives] == sorted(metres)
        for line in drives:
            if any(leg.origin_id is None for leg in line.legs):
                assert sum(leg.metres for leg in line.legs) == metres[line.day]

    @invariant()
    def no_guess_is_claimed(self):
        for claim in Claim.objects.filter(state="approved"):
            stored = Statement(Assistant(), list(claim.lines.all()), claim)
            assert not any(line.is_unconfirmed for line in stored.lines)
            assert (stored.lacks_rate, stored.amount_eur) == (False, claim.amount_eur)
            assert sum(line.claimed_m for line in stored.drives) == sum(
                leg.metres for leg in stored.legs if leg.source != "estimate"
            )

    @invariant()
    def submitted_legs_stay(self):
        for claim in Claim.objects.filter(state="approved", assistant__in=self._staff() - self._moved):
            lines = Month(claim.month).as_it_stands(claim.assistant).drives
            now = {(line.day, tuple(leg[:2] for leg in line.legs)): line.legs for line in lines}
            for line in claim.lines.all():
                legs = now.get((line.day, tuple(leg[:2] for leg in line.legs)), line.legs)
                assert all(a.metres == b.metres or a.source == "estimate" for a, b in zip(line.legs, legs, strict=True))

    @invariant()
    def every_correction_has_a_cause(self):
        for statement in Month(self.day()).statements():
            assert all(line.causes for line in statement.lines if line.kind == "correction")


def test_a_year_of_claims_at_random(play):  # noqa: F811
    play(ClaimsMachine, years=1)


def test_every_step_of_claims_can_be_taken(play):  # noqa: F811
    def steps(machine):
        def take(step, *args):
            step(*args)
            assert machine.refusal is None
            machine.check()

        take(machine.state_km, 0, 0, None)
        machine.wait(7, 17)
        take(machine.claim_last_month, 0)
        take(machine.state_km, 0, 0, 700)
        take(machine.load_distances)
        take(machine.switch_home_legs)
        take(machine.travel_otherwise, 1, "public")
        take(machine.add_rate, -4)
        take(machine.move_house, 0, -7)
        *_, correction = Month(machine.day()).statement_of(machine.assistant(0)).lines
        assert ["home", "2026-11-30"] in correction.causes

    play(ClaimsMachine, steps)
