"""Who took which step, and when. It is kept in the admin's own log."""

from collections.abc import Iterable

from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db.models import Model, QuerySet

_OF_A_FORM = "["  # what the admin's forms log is a JSON list


def log_step(*, user_id: int, model: type[Model], pk: object, label: str, text: str) -> LogEntry:
    return LogEntry.objects.create(
        user_id=user_id,
        content_type=ContentType.objects.get_for_model(model),
        object_id=str(pk),
        object_repr=label[:200],
        action_flag=CHANGE,
        change_message=text,
    )


def steps_taken(model: type[Model], pks: Iterable[object]) -> QuerySet[LogEntry]:
    entries = LogEntry.objects.filter(
        content_type=ContentType.objects.get_for_model(model), object_id__in=[str(pk) for pk in pks]
    )
    return entries.exclude(change_message__startswith=_OF_A_FORM).select_related("user")
