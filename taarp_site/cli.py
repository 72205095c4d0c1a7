"""The `taarp` command. Each half is imported only when needed, so that `solve` starts without Django."""

import io
import sys
from argparse import ArgumentParser
from importlib import import_module
from importlib.metadata import distributions

_HELP = """\
usage: taarp COMMAND [options]

Weekly plans with the fewest km for teaching assistants who drive from school to school.

Run it:
  serve          start the web server and the worker; `taarp serve --demo` adds an invented institute
  worker         start a worker of its own, beside a server that uses Redis
  health         say whether database, broker and worker answer
  password_link  print a link with which a locked-out admin chooses a new password

Work on stored data:
  load           import a workbook or CSV files into a scenario
  roads          take roads and addresses from an OpenStreetMap file
  plan           make and store a plan for a scenario
  publish        put a scenario's newest plan in force from a date
  absence        record that an assistant, a pupil or a school is away, and arrange cover
  move           move a visit, once or from that week on
  export         write a scenario's problem, plans, workbook, rosters or dated visits
  backup         write all stored data to one file
  nightly_backup keep running, and write a backup to a folder every night
  restore        read a backup back in

Work on files alone:
  solve          solve a problem file
  verify         list the rules that a plan file breaks

`taarp COMMAND --help` gives a command's options, and `taarp help` lists every command, Django's too.
Data is kept in the folder TAARP_DATA_DIR, by default in your user data folder.
Exit status: 0 done, 1 a check or run failed, 2 bad input.
"""
_FILE_COMMANDS = ("solve", "verify")


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not fail a command that has done its work.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:]
    if not arguments or arguments[0] in ("-h", "--help"):
        print(_HELP, end="")
        return 0
    if arguments[0] == "--version":
        print("taarp", *(package.version for package in distributions(name="taarp")))
        return 0
    try:
        if arguments[0] in _FILE_COMMANDS:
            return _run_file_command(arguments[0], arguments[1:])
        return import_module("taarp_site.site_commands").main(arguments)
    except KeyboardInterrupt:
        return 130


def _run_file_command(name: str, arguments: list[str]) -> int:
    commands = import_module("taarp_site.file_commands")
    parser = ArgumentParser(f"taarp {name}")
    getattr(commands, f"add_{name}_arguments")(parser)
    return getattr(commands, f"run_{name}")(parser.parse_args(arguments))
