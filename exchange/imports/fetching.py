"""Fetches the exchange prices and temperatures that are missing. Each reply is imported like a file."""

from collections.abc import Mapping
from datetime import date
from functools import partial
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
REVISED_WITHIN = 14 * DAY  # the weather service checks its raw values afterwards
PAUSES = (5, 30)  # seconds before each further try
_MOST_REDIRECTS = 3
LARGEST_REPLY = 20 * limits.MEGABYTE


def fetch_all(*, on: date) -> None:
    """A service that fails leaves a record of that, and does not stop the others."""
    if days := _missing("epex_at", Period.inclusive(on - LOOK_BACK, on + DAY)):
        start, end = (str(int(midnight(day).timestamp()) * 1000) for day in (days.start, days.stop))
        url = f"{settings.AWATTAR_URL.rstrip('/')}/v1/marketdata"
        _fetch(f"awattar-{on}.json", url, {"start": start, "end": end}, readers.DailyPrices, on=on)
    for station in WeatherStation.objects.all():
        if days := _missing(f"temperature:{station.name}", Period(on - LOOK_BACK, on)):
            first_day = min(days.start, on - min(REVISED_WITHIN, LOOK_BACK))
            query = {
                "parameters": "tl_mittel",
                "station_ids": station.number,
                "start": first_day.isoformat(),
                "end": (on - DAY).isoformat(),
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
        found = readers.read_file(content)
        if not isinstance(found, expected):
            raise RefusedError(message("The service sent something other than the data that were asked for."))
        if isinstance(found, readers.DailyPrices) and not found.by_day:
            raise RefusedError(message("The service sent no price for any of the missing days."))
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
    client = httpx.Client(
        timeout=settings.FETCH_TIMEOUT_SECONDS,
        follow_redirects=True,
        max_redirects=_MOST_REDIRECTS,
        event_hooks={"request": [partial(_stay_with, httpx.URL(url))]},
    )
    with client, client.stream("GET", url, params=query) as reply:
        for chunk in reply.raise_for_status().iter_bytes():
            content += chunk
            limits.check_size(len(content), limit=LARGEST_REPLY)
            if monotonic() > deadline:  # the client's own time-out starts anew with every chunk
                raise httpx.ReadTimeout("The reply trickles")
    return bytes(content)


def _stay_with(service: httpx.URL, request: httpx.Request) -> None:
    """A redirect must not lead into our own network, nor away from TLS."""
    if (to := request.url).netloc != service.netloc or to.scheme not in (service.scheme, "https"):
        raise RefusedError(
            message(
                "The service has moved to %(host)s. Please change its address in the settings.", host=to.host
            )
        )
