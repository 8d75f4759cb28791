"""Keeps personal data out of the log.

Anything can stand in an exception's text, a request's address or a task's arguments, so none of them is
written. The log gives the exception's class and place, the route's pattern and the task's name.
"""

import copy
import logging
import re
import sqlite3
import traceback
from collections.abc import Iterator, Mapping
from types import TracebackType

from django.core.exceptions import ImproperlyConfigured
from django.db.models import Model
from django.http import HttpRequest

FORMAT = "%(asctime)s %(levelname)s %(name)s %(message)s"
WITHHELD = "[withheld]"

_OF_A_TASK = {"exc", "args", "kwargs", "return_value", "traceback"}
_PERSONAL = re.compile(
    r"""
    [\w.+-]+ @ [\w-]+ (\.[\w-]+)+                   # an e-mail address
    | \b [A-Z]{2} \d{2} (\ ?[0-9A-Z]){11,30} \b     # an IBAN or a metering point
    | (?<=Error\ handling\ request\ ) .* | (?<=Invalid\ request\ ) .*    # as gunicorn quotes a request
    """,
    re.VERBOSE,
)


class DiscreetFormatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__(FORMAT)

    def format(self, record: logging.LogRecord) -> str:
        text = _PERSONAL.sub(WITHHELD, _message(record))
        record = copy.copy(record)
        record.msg, record.args, record.exc_text = text, None, None
        return super().format(record)

    def formatException(  # noqa: N802
        self, ei: tuple[type[BaseException] | None, BaseException | None, TracebackType | None]
    ) -> str:
        chain = reversed(list(_with_causes(ei[1])))
        return "\n".join("".join(traceback.format_tb(e.__traceback__)) + _described(e) for e in chain)


def _message(record: logging.LogRecord) -> str:
    if isinstance(request := getattr(record, "request", None), HttpRequest):
        route = f"/{request.resolver_match.route}" if request.resolver_match else "(no route)"
        return f"{getattr(record, 'status_code', '')} {request.method} {route}".strip()
    template = str(_shown(record.msg))
    if not record.args:
        return template
    if isinstance(record.args, Mapping):
        return template % {k: WITHHELD if k in _OF_A_TASK else _shown(v) for k, v in record.args.items()}
    if record.name.startswith("celery") and re.search(r"\bbody\b|\bcontents\b", template):
        return template.partition("\n")[0].replace("%s", WITHHELD).replace("%r", WITHHELD)
    return template % tuple(map(_shown, record.args))


def _shown(value: object) -> object:
    if isinstance(value, BaseException):
        return _described(value)
    return WITHHELD if isinstance(value, Model | Mapping | list | tuple | set | bytes) else value


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)


def _described(error: BaseException) -> str:
    """The class, and of the text only what is known to be about the machine."""
    # Imported here, because they would slow the start of every command.
    import psycopg
    import redis

    kind, detail = type(error), None
    about_servers = (psycopg.OperationalError, sqlite3.OperationalError, redis.ConnectionError)
    if isinstance(error, (*about_servers, ImproperlyConfigured)):
        detail = str(error).partition("\n")[0]
    elif isinstance(error, psycopg.Error):
        detail = error.diag.constraint_name
    elif isinstance(error, OSError):
        detail = error.strerror if type(error).__module__ == "builtins" else None
    name = f"{kind.__module__}.{kind.__qualname__}".removeprefix("builtins.")
    return f"{name}: {detail}" if detail else name
