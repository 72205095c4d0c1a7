import random

import numpy as np

from solver.generate import institute
from solver.kernels.jit import new_rng
from solver.options import Options, Prices
from solver.search.annealer import Annealer
from solver.search.assignments import assignments_of
from solver.search.part import Part
from solver.search.population import Groups, KeptPlan
from solver.search.priced import price_problem
from solver.solve import solve


def test_a_crossover_takes_from_the_donor_only_within_the_part():
    problem, _ = institute(1)
    priced = price_problem(problem, Prices())
    whole = Part(priced, np.arange(len(problem.assistants)), priced.servable)
    plans = (solve(problem, Options(iterations=5000, threads=1, seed=seed)).plan for seed in (1, 2))
    starts = [assignments_of(problem, priced, plan.routes) for plan in plans]
    member, donor = (KeptPlan(Annealer(whole, start, new_rng(1)), start) for start in starts)
    groups = Groups(whole, random.Random(1))
    assert groups.draw_differing(member.assignments, member.assignments, 30) is None

    part = groups.draw_differing(member.assignments, donor.assignments, 30)
    own, theirs, child = (
        member.assignments.assistant,
        donor.assignments.assistant,
        member.crossed(donor, part).assistant,
    )
    within = np.isin(own, part.assistants) & np.isin(theirs, part.assistants)
    assert child.tolist() == np.where(within, theirs, own).tolist() != own.tolist()
