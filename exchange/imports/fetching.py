"""Fetches the exchange prices and temperatures that are missing. Each reply is imported like a file."""

from collections.abc import Mapping
from datetime import date
from time import monotonic, sleep

import httpx
from django.conf import settings
from django.core.files.base import ContentFile

from common import readers
from common.messages import RefusedError, message
from common.periods import DAY, Period, midnight
from common.tables import limits
from contracts.tariffs.models import SeriesValue
from exchange.imports import operations
from exchange.imports.models import FileImport, WeatherStation

LOOK_BACK = 92 * DAY
PAUSES = (5, 30)  # seconds before each further try
LARGEST_REPLY = 20 * limits.MEGABYTE


def fetch_all(*, on: date) -> None:
    """A service that fails leaves a record of that, and does not stop the others."""
    if days := _missing("epex_at", Period.inclusive(on - LOOK_BACK, on + DAY)):
        start, end = (str(int(midnight(day).timestamp()) * 1000) for day in (days.start, days.stop))
        url = f"{settings.AWATTAR_URL.rstrip('/')}/v1/marketdata"
        _fetch(f"awattar-{on}.json", url, {"start": start, "end": end}, readers.DailyPrices, on=on)
    for station in WeatherStation.objects.all():
        if days := _missing(f"temperature:{station.name}", Period(on - LOOK_BACK, on)):
            query = {
                "parameters": "tl_mittel",
                "station_ids": station.number,
                "start": days.start.isoformat(),
                "end": days.last.isoformat(),
                "output_format": "csv",
            }
            url = f"{settings.GEOSPHERE_URL.rstrip('/')}/v1/station/historical/klima-v2-1d"
            _fetch(f"geosphere-{station.number}-{on}.csv", url, query, readers.Temperatures, on=on)


def _missing(code: str, period: Period) -> Period | None:
    stored = SeriesValue.objects.filter(series__code=code, resolution="day", start__gte=period.start)
    days = set(period) - set(stored.values_list("start", flat=True))
    return Period.inclusive(min(days), max(days)) if days else None


def _fetch(name: str, url: str, query: Mapping[str, str], expected: type, *, on: date) -> None:
    channel = FileImport.Channel.FETCH
    try:
        content = _download(url, query)
        if not isinstance(readers.read_file(content), expected):
            raise RefusedError(message("The service sent something other than the data that were asked for."))
    except RefusedError as refusal:
        operations.note_failure(name, refusal.reason, channel=channel)
    else:
        operations.work_on(operations.receive(name, ContentFile(content), channel=channel).pk, on=on)


def _download(url: str, query: Mapping[str, str]) -> bytes:
    pauses = iter(PAUSES)
    while True:
        try:
            return _get(url, query)
        except httpx.HTTPStatusError as error:
            status = error.response.status_code
            cause = message("The service answered with status %(status)s.", status=status)
            passing = error.response.is_server_error or status == httpx.codes.TOO_MANY_REQUESTS
        except httpx.HTTPError:
            cause, passing = message("The service could not be reached, or did not answer in time."), True
        if not passing or (pause := next(pauses, None)) is None:
            raise RefusedError(cause)
        sleep(pause)


def _get(url: str, query: Mapping[str, str]) -> bytes:
    content, deadline = bytearray(), monotonic() + settings.FETCH_TIMEOUT_SECONDS
    with httpx.stream("GET", url, params=query, timeout=settings.FETCH_TIMEOUT_SECONDS) as reply:
        for chunk in reply.raise_for_status().iter_bytes():
            content += chunk
            limits.check_size(len(content), limit=LARGEST_REPLY)
            if monotonic() > deadline:  # the client's own time-out starts anew with every chunk
                raise httpx.ReadTimeout("The reply trickles")
    return bytes(content)
