"""`taarp load`."""

import gc
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from planning.formats.numbers import km
from planning.formats.sheets import files
from planning.formats.sheets.files import File, unpacked
from planning.formats.sheets.values import text_of, word_key
from planning.imports.changes import Changes
from planning.imports.columns import AnswerSlot
from planning.imports.queries import remembered_answers
from planning.imports.reading import Reading
from planning.imports.rows import SheetFinding, SheetSpot
from planning.imports.services import load, preview, scenario_named
from planning.places.distances import describe_sources
from planning.plans.queries import hand_plan_of
from planning.scenarios.snapshots import problem_of

_LISTS = ("level", "need", "diploma")
_MOST_LINES = 10


class Command(BaseCommand):
    help = "Import a workbook, or CSV files, into a scenario, making it if needed. All is saved, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="xlsx, xls, ods or CSV")
        parser.add_argument("--scenario", required=True, metavar="NAME")
        parser.add_argument("--dry-run", action="store_true", help="say what would change, and save nothing")
        parser.add_argument(
            "--remove-absent", action="store_true", help="take out of the scenario whoever the file's sheets lack"
        )
        parser.add_argument(
            "--clock",
            action=BooleanOptionalAction,
            help="--no-clock makes a new scenario by hours alone; --clock gives a stored scenario a clock",
        )
        parser.add_argument("--encoding", default="", type=_encoding, help="of the CSV files, such as cp850")
        parser.add_argument(
            "--answer", action="append", default=[], type=_answer, metavar="KEY=NUMBER", help="answer a question"
        )
        parser.add_argument(
            "--correct", action="append", default=[], type=_correction, metavar="KEY=TEXT", help="say what a cell means"
        )
        for name in _LISTS:
            parser.add_argument(
                f"--{name}",
                action="append",
                default=[],
                type=_word_and_name,
                metavar="WORD[=NAME]",
                help=f"add WORD as a {name}, or remember that it stands for NAME",
            )

    def handle(self, *args: Any, **options: Any) -> None:
        name = options["scenario"].strip()
        if not 0 < len(name) <= 120 or not name.isprintable():
            raise CommandError("give the scenario a name of 1 to 120 printable characters", returncode=2)
        files = [_read(path) for path in options["files"]]
        scenario = None
        # A load makes many objects that it keeps to the end, and searching them for cycles takes a third of its time.
        gc.disable()
        try:
            reading = _answered(unpacked(files, options["encoding"]), name, options)
            changes = Changes(reading)
            if not options["dry_run"]:
                scenario, changes, _run = load(None, reading, name, options["remove_absent"])
        except ValidationError as error:
            raise CommandError(" ".join(error.messages), returncode=2) from None
        finally:
            gc.enable()
        for note in reading.findings.all:
            self.stdout.write(_with_choices(note) if note.slot else f"Note: {note}")
        if options["clock"] is False and reading.store.settings["has_clock"]:
            self.stdout.write("Note: --no-clock is for a new scenario. This one keeps its clock.")
        self._report(changes, options["remove_absent"])
        if options["dry_run"]:
            self.stdout.write("Nothing was saved: this was a dry run.")
        elif scenario is None:
            self.stdout.write("Pick schools from the list in the browser, or name them by their code in a sheet.")
        elif plan := hand_plan_of(scenario):
            sources = describe_sources(plan.snapshot.sources)
            self.stdout.write(f"The hand-made plan drives {km(plan.total_m, 3)} km a week. {sources}")
            left_out = problem_of(plan.snapshot).count_children(entry.pupil for entry in plan.unserved)
            self.stdout.write(f"Rules that it breaks: {len(plan.faults)}. Pupils it leaves out: {left_out}.")

    def _report(self, changes: Changes, remove_absent: bool) -> None:
        for among in changes.lists:
            line = f"{among.label}: {len(among.added)} added, {among.changed} changed, {among.unchanged} unchanged"
            if among.absent:
                line += f", {len(among.absent)} not in the file and {'taken out' if remove_absent else 'kept'}"
            self.stdout.write(line)
        if changes.waiting:
            self.stdout.write(f"Waiting: {changes.waiting}")
        for whole in changes.wholes:
            self.stdout.write(f"{whole.label}: {whole.outcome}, {whole.amount}")
        if changes.entries:
            self.stdout.write(
                f"New or changed levels, needs, diplomas, teams and offices: {', '.join(changes.entries)}"
            )
        for difference in changes.differences:
            where = f" ({difference.spot.sheet}, row {difference.spot.row})" if difference.spot else ""
            self.stdout.write(f"Changed: {difference}{where}")
        if remove_absent and changes.absent:
            self.stdout.write(f"Taken out: {', '.join(name for _entry, name in changes.absent)}")


def _answered(files: list[File], name: str, options: dict[str, Any]) -> Reading:
    """An answer can bring up the question that the next one is for, so the files are read until all are placed."""
    answers: dict[AnswerSlot, str] = {("value", among, key): entry for among in _LISTS for key, entry in options[among]}
    answers |= {("answer", "", key): text for key, text in options["correct"]}
    numbers = dict(options["answer"])
    while True:
        reading = preview(None, files, scenario_named(name), answers, options["clock"])
        questions = (one for one in reading.findings.all if one.slot)
        if not (asked := [one for one in questions if 0 < int(numbers.get(one.key, 0)) <= len(one.choices)]):
            break
        answers |= {one.slot: [*one.choices][int(numbers.pop(one.key)) - 1] for one in asked if one.slot}
    if findings := reading.findings.open:
        lines = ["nothing was saved, because of these errors and questions:", *map(_with_choices, findings)]
        if any("flemish_types" in one.key or one.key.startswith(_LISTS) for one in findings):
            lines.append(
                "To add a need, give --need 'WORD'; to match it, --need 'WORD=NAME'. Likewise --level and --diploma."
            )
        raise CommandError("\n".join(lines), returncode=2)
    # A mistyped answer must not give way to the likely one. A question that an earlier load settled may not come up.
    known = {SheetFinding("", SheetSpot(), slot=slot).key for slot in remembered_answers()}
    corrected = {one.key for one in reading.findings.all if one.typed is not None}
    if unused := (numbers.keys() - known) | (dict(options["correct"]).keys() - corrected):
        raise CommandError(f"{min(unused)}: these files raise no such question or choice", returncode=2)
    return reading


def _with_choices(finding: SheetFinding) -> str:
    lines = [f"Question: {finding}" if finding.slot else str(finding)]
    choices = [
        f"{number}  {label}{'  <- taken' * (meaning == finding.answer)}"
        for number, (meaning, label) in enumerate(finding.choices.items(), 1)
    ]
    if len(choices) > _MOST_LINES and not finding.is_open:
        choices = ["NUMBER  " + ", ".join(choice.replace("  ", " ") for choice in choices)]
    lines += (f"  --answer {finding.key}={choice}" for choice in choices)
    if finding.typed is not None:
        meant = f"{finding.answer}  <- taken" if finding.is_answered else "what is meant"
        lines.append(f"  --correct {finding.key}=TEXT  {meant}")
    return "\n".join(lines)


def _correction(argument: str) -> tuple[str, str]:
    key, equals, text = argument.partition("=")
    if not (key.startswith("cell-") and equals) or len(text) > 500:
        raise ArgumentTypeError("write KEY=TEXT, as printed below the question, with at most 500 characters")
    return key, text_of(text)


def _answer(argument: str) -> tuple[str, str]:
    key, _, number = argument.partition("=")
    if not (key and number.isdecimal()):
        raise ArgumentTypeError("write KEY=NUMBER, as printed below the question")
    return key, number


def _encoding(name: str) -> str:
    try:
        return name if not name or "a".encode(name) else ""
    except (LookupError, ValueError):
        raise ArgumentTypeError(f"{name} is no encoding; try cp1252, cp850, mac_roman or utf-8") from None


def _word_and_name(argument: str) -> tuple[str, str]:
    word, _, name = map(text_of, argument.partition("="))
    if not word or len(name or word) > 60:
        raise ArgumentTypeError("write WORD or WORD=NAME, with a name of at most 60 characters")
    return word_key(word), name or word


def _read(path: Path) -> File:
    try:
        with path.open("rb") as file:
            # One byte over the limit is enough to be refused.
            return File(path.name, file.read(files.MAX_MB * files.MB + 1))
    except OSError as error:
        raise CommandError(f"cannot read {path}: {error.strerror}", returncode=2) from None
