import logging
from datetime import timedelta
from pathlib import Path

from celery import shared_task
from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.utils import timezone
from kombu.exceptions import KombuError

from exchange.imports import folder, operations
from exchange.imports.models import FileImport

logger = logging.getLogger(__name__)

SMALL_FILE_BYTES = 500_000
STALLED_AFTER = timedelta(minutes=15)


def start(record: FileImport) -> None:
    """A small file is done at once, unless it would have to wait for another. The rest go to a worker."""
    others = FileImport.objects.filter(status__in=FileImport.UNDER_WAY).exclude(pk=record.pk)
    if record.size <= SMALL_FILE_BYTES and not others.exists():
        operations.work_on(record.pk, on=timezone.localdate())
        return
    try:
        work_on.delay(record.pk)
    except KombuError:
        logger.exception("Import %s could not be queued, and will be resumed", record.pk)


@shared_task(
    name="zaehlwerk.imports.tasks.work_on",
    autoretry_for=(OperationalError, InterfaceError),
    retry_backoff=True,
    max_retries=5,
)
def work_on(record_id: int) -> None:
    operations.work_on(record_id, on=timezone.localdate())


@shared_task(name="zaehlwerk.imports.tasks.resume_imports")
def resume_imports() -> None:
    """Hands out again what a crash or an emptied broker left undone."""
    now = timezone.now()
    stalled = FileImport.objects.filter(status__in=FileImport.UNDER_WAY, queued_at__lt=now - STALLED_AFTER)
    for record_id in list(stalled.order_by("pk").values_list("pk", flat=True)):
        if stalled.filter(pk=record_id).update(queued_at=now):
            work_on.delay(record_id)


@shared_task(name="zaehlwerk.imports.tasks.import_folder")
def import_folder() -> None:
    if settings.IMPORT_FOLDER:
        for record in folder.collect(Path(settings.IMPORT_FOLDER), now=timezone.now()):
            try:
                operations.work_on(record.pk, on=timezone.localdate())
            except Exception:  # its record says so; the other files must not wait for it
                logger.exception("Import %s broke off", record.pk)


@shared_task(name="zaehlwerk.imports.tasks.fetch_market_data")
def fetch_market_data() -> None:
    if settings.FETCH_MARKET_DATA:
        from exchange.imports import fetching  # its HTTP client is slow to load

        fetching.fetch_all(on=timezone.localdate())
