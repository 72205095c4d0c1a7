"""The subcommands that need settings and a database."""

import logging
import os
import sys
from difflib import get_close_matches
from importlib import import_module

import django
from django.core.exceptions import ImproperlyConfigured, ValidationError
from django.core.management import CommandError, execute_from_command_line, get_commands, load_command_class
from django.db import DatabaseError, connections

_DJANGO_COMMANDS_ON_DATA = {"changepassword", "createsuperuser", "dumpdata", "runserver", "shell"}
_DJANGO_OPTIONS = {
    "--force-color",
    "--no-color",
    "--pythonpath",
    "--settings",
    "--traceback",
    "--verbosity",
    "--version",
}


def main(arguments: list[str]) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "taarp_site.settings")
    try:
        django.setup()
        _run(*arguments)
    except (CommandError, ImproperlyConfigured) as error:
        return _refuse(str(error))
    except ValidationError as error:
        return _refuse("\n".join(error.messages))
    except DatabaseError as error:
        return _refuse(f"cannot use the database: {str(error).strip()}")
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    connections.close_all()
    return 0


def _run(name: str, *arguments: str) -> None:
    commands = get_commands()
    if commands.get(name) == "planning":
        _run_own(name, arguments)
    elif name in commands or name == "help":
        if name in _DJANGO_COMMANDS_ON_DATA:
            _prepare_database()
        elif name == "migrate":
            import_module("planning.operation.backup_files").back_up_before_migration()
        execute_from_command_line(["taarp", name, *arguments])
    else:
        hint = "".join(
            f" Did you mean {close}?" for close in get_close_matches(name, [*commands, "solve", "verify"], 1)
        )
        raise CommandError(f"there is no command {name!r}.{hint} See `taarp --help`.")


def _run_own(name: str, arguments: tuple[str, ...]) -> None:
    command = load_command_class("planning", name)
    command.suppressed_base_arguments = _DJANGO_OPTIONS
    command.requires_system_checks = []
    parser = command.create_parser("taarp", name)
    parser.called_from_command_line = True
    options = vars(parser.parse_args(arguments))
    # Whatever these commands write is about children.
    os.umask(0o077)
    if name not in ("serve", "worker"):
        # They say what they did in their own words.
        logging.disable(logging.WARNING)
    _prepare_database()
    command.execute(*options.pop("args", ()), **options)


def _prepare_database() -> None:
    # Its backup needs the models, which can be imported only once Django is set up.
    import_module("taarp_site.database").prepare_database()


def _refuse(cause: str) -> int:
    print(f"taarp: {cause}", file=sys.stderr)
    return 2
