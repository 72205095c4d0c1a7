"""VRPLIB files with time windows as problems with a clock. Needs the `bench` extra."""

from pathlib import Path
from typing import Any

import numpy as np
import vrplib

from solver.clock import Clock, TravelMode
from solver.problem import Problem, SolverAssistant, SolverPupil

# A unit of distance is a km, and takes this many seconds.
_SCALE = 1000


def read_vrplib(path: Path) -> Problem:
    """A week of one day: each vehicle is an assistant, and each demand a visit's hours."""
    try:
        return _problem(vrplib.read_instance(path))
    except (KeyError, IndexError, RuntimeError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a VRPLIB file with time windows and vehicles: {error!r}") from error


def _problem(file: dict[str, Any]) -> Problem:
    vehicles, places, depots = file["vehicles"], file["dimension"], len(file.get("depot", [0]))
    units = file["edge_weight"]
    # Solomon's published totals are of legs cut to one decimal.
    metres = np.floor(10 * units + 1e-9) * (_SCALE // 10) if file["type"] == "CVRPTW" else np.round(_SCALE * units)
    windows = np.round(_SCALE * file["time_window"]).astype(int).tolist()
    service_s = np.broadcast_to(np.round(_SCALE * file["service_time"]).astype(int), places).tolist()
    homes = (np.broadcast_to(file.get("vehicles_depot", 1), vehicles) - 1).tolist()
    capacities = np.broadcast_to(file["capacity"], vehicles).tolist()
    max_day_s = round(_SCALE * file["vehicles_max_duration"]) if "vehicles_max_duration" in file else None
    assistants = tuple(
        SolverAssistant(f"V{number}", home, (capacity,), shifts=(tuple(windows[home]),), max_day_s=max_day_s)
        for number, (home, capacity) in enumerate(zip(homes, capacities, strict=True), start=1)
    )
    allowed = [set(clients) for clients in file.get("vehicles_allowed_clients", [])]
    pupils = tuple(
        SolverPupil(
            f"C{place}",
            place,
            1,
            int(file["demand"][place]),
            barred_tas=frozenset(one.id for one, own in zip(assistants, allowed, strict=False) if place + 1 not in own),
            duration_s=service_s[place],
            windows=(((windows[place][0], windows[place][1] + service_s[place]),),),
        )
        for place in range(depots, places)
    )
    return Problem(1, 1, metres.astype(np.int32), assistants, pupils, clock=Clock(TravelMode(_SCALE)))
