"""`taarp solve` and `taarp verify`. They work on files alone, and never start Django."""

import argparse
import math
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from solver.bound import BOUND_SECONDS, lower_bound
from solver.check import Fault, Rule, check
from solver.diagnose import NobodyInTime, Obstacle, TooFewDays, VisitTooLong, clock_obstacle
from solver.files import FileError, read_plan, read_problem, write_plan
from solver.options import Method, Options, Phase, Progress, UnsupportedRuleError, Watch
from solver.plan import Reason, SolverPlan
from solver.problem import Problem
from solver.solve import solve

_DONE, _BREAKS_A_RULE, _BAD_INPUT, _INTERRUPTED = 0, 1, 2, 130
_DEFAULT_SECONDS = 10.0
_REPORTS_WHILE_LOADING = 20
_MOST_THREADS = 256
_MOST_ITERATIONS = 10**15

_FAULT_TEXT = {
    Rule.UNKNOWN_TA: "TA {assistant} is not in the problem",
    Rule.UNKNOWN_PUPIL: "pupil {pupil} is not in the problem",
    Rule.NO_SUCH_DAY: "{assistant} has a route on day {day}, which is not in the week",
    Rule.SECOND_ROUTE: "{assistant} has more than one route on day {day}",
    Rule.OVER_HOURS: "{assistant} teaches {found} hours on day {day} and has {limit}",
    Rule.OVER_WEEK_HOURS: "{assistant} has {found} hours in the week, over her {limit}",
    Rule.OVER_WEEK_DISTANCE: "{assistant} drives {found} m, over the weekly ceiling of {limit} m",
    Rule.MISSING_PUPIL: "{pupil} is neither visited nor listed as unserved",
    Rule.UNSERVED_BUT_VISITED: "{pupil} is visited and also listed as unserved",
    Rule.SEVERAL_TAS: "{pupil} is visited by {found} TAs instead of one",
    Rule.WRONG_VISITS: "{pupil} needs {limit} visits and has {found}",
    Rule.DAYS_TOO_CLOSE: "{pupil} has visits {found} days apart; the least gap is {limit}",
    Rule.BLOCKED_DAY: "{pupil} is visited on day {day}, which is not allowed",
    Rule.NOT_QUALIFIED: "{assistant} lacks the skill that {pupil} needs",
    Rule.NOT_PINNED_TA: "{pupil} is with {assistant} instead of the pinned TA",
    Rule.BARRED_TA: "{pupil} is with {assistant}, who is barred",
    Rule.TOO_MANY_MOVES: "{found} pupils change TA, over the cap of {limit}",
    Rule.WRONG_TOTAL: "total_m says {found}, and the routes add up to {limit}",
    Rule.BOUND_OVER_TOTAL: "lower_bound_m says {found}, and this plan drives only {limit}",
    Rule.NO_START: "{assistant} has {found} starts for {limit} visits on day {day}",
    Rule.LATE_ARRIVAL: "{assistant} reaches {pupil} at {found} s on day {day}, after the start at {limit} s",
    Rule.OUTSIDE_WINDOWS: "the visit to {pupil} at {found} s on day {day} lies in none of its windows",
    Rule.LEAVES_TOO_EARLY: "{assistant} leaves at {found} s on day {day}; the earliest is {limit} s",
    Rule.BACK_TOO_LATE: "{assistant} is back at {found} s on day {day}; the latest is {limit} s",
    Rule.DAY_TOO_LONG: "{assistant} is away for {found} s on day {day}; the most is {limit} s",
    Rule.NO_LUNCH: "{assistant} has no lunch break of {limit} s on day {day}",
    Rule.LEG_TOO_LONG: "{assistant} has a drive of {found} m on day {day}; the longest allowed is {limit} m",
    Rule.AT_THE_SAME_TIME: "{pupil} starts at {found} s on day {day}, while {other_pupil} lasts until {limit} s",
    Rule.WRONG_WEEK: "the weeks of the visit to {pupil} on day {day} do not match every_other_week",
    Rule.WRONG_LENGTHS: "{pupil} does not have one visit of each of the lengths",
}


def add_solve_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM.json")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="PLAN.json", help="where the plan goes")
    budget = parser.add_mutually_exclusive_group()
    budget.add_argument(
        "--seconds", type=_seconds, metavar="S", help=f"of search, after compiling (default {_DEFAULT_SECONDS:g})"
    )
    budget.add_argument(
        "--iterations", type=_count_up_to(_MOST_ITERATIONS), metavar="N", help="instead of a time, to repeat a plan"
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="of the random choices (default 1)")
    parser.add_argument("--threads", type=_count_up_to(_MOST_THREADS), metavar="N", help="default: one for each core")
    parser.add_argument("--method", choices=[str(method) for method in Method], default=Method.DEFAULT)
    parser.add_argument(
        "--bound", action="store_true", help=f"add lower_bound_m, in up to {BOUND_SECONDS:g} further seconds"
    )


def run_solve(args: argparse.Namespace) -> int:
    seconds = _DEFAULT_SECONDS if args.seconds is None and args.iterations is None else args.seconds
    options = Options(seconds, args.iterations, args.seed, args.threads, Method(args.method))
    try:
        problem = read_problem(args.problem)
        _check_writable(args.output, args.problem)
        with _stop_on_signal() as stop:
            result = solve(problem, options, Watch(_announce_compiling(), stop.is_set))
            if stop.is_set() and not result.iterations and not result.plan.routes:
                print("Stopped before the search began. No plan was written.", file=sys.stderr)
                return _INTERRUPTED
            plan = result.plan
            if args.bound:
                plan = lower_bound(problem, plan, should_stop=stop.is_set)
            write_plan(plan, args.output)
    except (FileError, UnsupportedRuleError) as error:
        return _refuse(str(error))
    except OSError as error:
        return _refuse(f"{args.output}: cannot be written: {error.strerror}")
    # The plan itself may be going to standard output.
    print(*_summary(problem, plan), sep="\n", file=sys.stdout if args.output.is_file() else sys.stderr)
    return _DONE


def add_verify_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM.json")
    parser.add_argument("plan", type=Path, metavar="PLAN.json")


def run_verify(args: argparse.Namespace) -> int:
    try:
        problem, plan = read_problem(args.problem), read_plan(args.plan)
    except FileError as error:
        return _refuse(str(error))
    verdict = check(problem, plan)
    for fault in verdict.faults:
        print(_describe(fault))
    print(f"{verdict.total_m} m, {len(plan.unserved)} unserved, {len(verdict.faults)} broken rules")
    return _BREAKS_A_RULE if verdict.faults else _DONE


def _seconds(text: str) -> float:
    try:
        if 0 < (seconds := float(text)) < math.inf:
            return seconds
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")


def _count_up_to(most: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be a whole number from 1 to {most:,}, not {text!r}")
        return int(text)

    return count


def _refuse(cause: str) -> int:
    print(f"taarp: {cause}", file=sys.stderr)
    return _BAD_INPUT


def _check_writable(output: Path, problem: Path) -> None:
    """Fail before the search instead of after it, and leave what is there as it is."""
    if output.is_fifo():
        return
    if output.is_file() and output.samefile(problem):
        raise FileError(f"{output}: is the problem file; give the plan another name")
    existed = output.exists()
    output.open("ab").close()
    if not existed:
        output.resolve().unlink()


@contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    """Ctrl-C and `kill` end the search instead of the program, so that the best plan is still written."""
    stop = threading.Event()
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _announce_compiling() -> Callable[[Progress], None]:
    """Loading compiled code is reported as compiling too, but is over within a few reports."""
    reports: Counter[Phase] = Counter()

    def report(progress: Progress) -> None:
        reports[progress.phase] += 1
        if progress.phase == Phase.COMPILING and reports[Phase.COMPILING] == _REPORTS_WHILE_LOADING:
            print("Compiling the solver. This happens once, and takes under a minute.", file=sys.stderr)

    return report


def _summary(problem: Problem, plan: SolverPlan) -> Iterator[str]:
    served = len(problem.pupils) - len(plan.unserved)
    yield f"{plan.total_m} m, {served} of {len(problem.pupils)} pupils served"
    for reason, count in Counter(entry.reason for entry in plan.unserved).items():
        yield f"{count} unserved: {reason}"
    kept_out = (problem.pupil_by_id[entry.pupil] for entry in plan.unserved if entry.reason == Reason.NO_DAY_PATTERN)
    yield from map(_describe_obstacle, filter(None, (clock_obstacle(problem, pupil) for pupil in kept_out)))
    if plan.lower_bound_m == plan.total_m:
        yield "No plan for these pupils is shorter."
    elif plan.lower_bound_m is not None:
        percent = math.ceil(1000 * (1 - plan.lower_bound_m / plan.total_m)) / 10
        yield f"No plan for these pupils can be more than {percent:g}% shorter."


def _describe(fault: Fault) -> str:
    text = _FAULT_TEXT[fault.rule].format_map(asdict(fault) | {"pupil": fault.pupil or fault.meeting})
    text += f" (week {fault.week})" if fault.week else ""
    return _printable(f"{fault.rule}: {text}")


def _describe_obstacle(obstacle: Obstacle) -> str:
    match obstacle:
        case VisitTooLong(_, duration_s, _, day, (from_s, until_s)):
            text = f"a visit takes {duration_s} s; the longest window is {from_s} to {until_s} on day {day}"
        case VisitTooLong():
            text = "there is no window on any day allowed"
        case TooFewDays(_, days):
            text = f"only days {list(days)} have a window that holds a visit, and no TA can make all visits on those"
        case NobodyInTime(_, start_s, fault):
            text = f"no TA can come within a window. Nearest is a start at {start_s} s, but {_describe(fault)}"
    return _printable(f"{obstacle.pupil}: {text}")


def _printable(text: str) -> str:
    """Ids come from the files, and must not forge a line or steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
