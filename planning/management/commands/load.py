"""`taarp load`."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from planning.formats.numbers import km
from planning.formats.sheets import limits
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.files.grids import File
from planning.formats.sheets.messages.changes import Changes
from planning.formats.sheets.messages.describe import Message, describe
from planning.formats.sheets.reading import Reading
from planning.formats.sheets.text import text_of, word_key
from planning.imports.queries.imports import remembered_matches
from planning.imports.services.imports import FindingsError, load_preview, preview_files, scenario_named
from planning.places.services.distances import describe_sources
from planning.plans.queries.plans import hand_plan_of
from planning.scenarios.queries.snapshots import problem_of

_LISTS = ("level", "need", "diploma")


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
        words = {(among, key): entry for among in _LISTS for key, entry in options[among]}
        matches = Matches(values=words, answers=dict(options["answer"]))
        scenario = None
        try:
            preview = preview_files(None, files, scenario_named(name), matches, options["encoding"], options["clock"])
            reading, changes, _stored = preview
            if reading.findings.errors:
                raise FindingsError(reading)
            _check_answers(matches, reading)
            if not options["dry_run"]:
                scenario = load_preview(None, preview, name, matches, options["remove_absent"]).scenario
        except FindingsError as error:
            raise CommandError(_refusal(error.reading), returncode=2) from None
        except ValidationError as error:
            raise CommandError(" ".join(error.messages), returncode=2) from None
        for note in describe(reading.findings.notes):
            self.stdout.write(_with_choices(note) if note.question else f"Note: {note}")
        if options["clock"] is False and reading.contents.has_clock:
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
        for whole in changes.wholes:
            self.stdout.write(f"{whole.label}: {whole.outcome}, {whole.amount}")
        if changes.entries:
            self.stdout.write(f"New or changed levels, needs, diplomas and teams: {', '.join(changes.entries)}")
        for difference in changes.differences:
            where = f" ({difference.spot.sheet}, row {difference.spot.row})" if difference.spot.row else ""
            self.stdout.write(f"Changed: {difference}{where}")
        if remove_absent and changes.absent_people:
            self.stdout.write(f"Taken out: {', '.join(changes.absent_people)}")


def _with_choices(message: Message) -> str:
    if not (question := message.question):
        return str(message)
    lines = (
        f"  --answer {question.key}={number}  {choice}{'  <- taken' * (number == question.answer)}"
        for number, choice in enumerate(question.choices, 1)
    )
    return "\n".join([f"Question: {message}", *lines])


def _check_answers(matches: Matches, reading: Reading) -> None:
    """An answer that is mistyped must not give way to the likely one."""
    for key, number in matches.answers.items():
        # A question that an earlier load has settled may not come up again.
        if (reading.findings.given_answers.get(key) or remembered_matches().answers.get(key)) != number:
            raise CommandError(f"--answer {key}={number}: these files raise no such question or choice", returncode=2)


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
            return File(path.name, file.read(limits.MAX_MB * limits.MB + 1))
    except OSError as error:
        raise CommandError(f"cannot read {path}: {error.strerror}", returncode=2) from None


def _refusal(reading: Reading) -> str:
    lines = ["nothing was saved, because of these errors:", *map(_with_choices, describe(reading.findings.errors))]
    if word := next((word for word in reading.own_words if not word.name), None):
        option = f"--{word.list_name} '{word.word}"
        lines.append(f"To add a word to its list, give {option}'; to match it to an entry, {option}=NAME'.")
    if any(error.code == "unknown_encoding" for error in reading.findings.errors):
        lines.append("If it is a CSV file, give its encoding with --encoding.")
    return "\n".join(lines)
