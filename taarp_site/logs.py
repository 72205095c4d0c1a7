"""Log lines without personal data or secret links.

Our own messages hold only ids and codes. Anything else may hold a name, an address or a token: the values in a
library's message, the text of an exception, the path of a request. So those are left out, and the line keeps the
route, the kind of error and where in the code it happened.
"""

import logging
import re
import traceback
from collections.abc import Iterator

_OWN_LOGGERS = ("planning.", "taarp_site.")
_PLACEHOLDER = re.compile(r"%(\(\w+\))?[\d.]*[a-z]")
_FROM_PATH_OR_QUOTE = re.compile(r"""(/|(?<!\w)['"]|\S*@).*""", re.DOTALL)
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}


class DiscreetFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {record.levelname} {record.name}: {_message(record)}"
        error = record.exc_info[1] if record.exc_info else None
        return "\n".join([line, *_trace(error)])


def _message(record: logging.LogRecord) -> str:
    if request := getattr(record, "request", None):
        method = getattr(request, "method", "")
        match = getattr(request, "resolver_match", None)
        route = f"/{match.route}" if match else "(no route)"
        return f"{method if method in _METHODS else '?'} {route} answered {getattr(record, 'status_code', '?')}"
    if record.name.startswith(_OWN_LOGGERS):
        return record.getMessage()
    template = record.msg if isinstance(record.msg, str) else type(record.msg).__name__
    return " ".join(_FROM_PATH_OR_QUOTE.sub("...", _PLACEHOLDER.sub("...", template)).split())


def _trace(error: BaseException | None) -> Iterator[str]:
    seen: set[int] = set()
    while error is not None and id(error) not in seen:
        yield f"  {'after ' if seen else ''}{_kind(error)}"
        seen.add(id(error))
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            yield f"    in {frame.f_code.co_name}, {frame.f_globals.get('__name__')}:{line}"
        error = error.__cause__ or error.__context__


def _kind(error: BaseException) -> str:
    codes = (getattr(error, name, None) for name in ("errno", "sqlstate", "sqlite_errorname"))
    return f"{type(error).__module__}.{type(error).__qualname__}" + "".join(f" [{code}]" for code in codes if code)
