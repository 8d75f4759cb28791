"""Keeps pages answering while Redis is down."""

import logging
from collections.abc import Callable
from time import monotonic
from typing import Any

from django.conf import settings
from django.core.cache.backends.db import DatabaseCache
from django.core.cache.backends.redis import RedisCache
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin
from kombu.exceptions import OperationalError

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_TRIES = 5


def _or_in_the_database(name: str) -> Callable[..., Any]:
    def operation(self: "RedisOrDatabaseCache", *args: Any, **kwargs: Any) -> Any:
        from redis import RedisError  # slow to load, and not needed without Redis

        if monotonic() >= type(self).next_try:
            try:
                return getattr(RedisCache, name)(self, *args, **kwargs)
            except RedisError:
                logger.warning("Redis does not answer, so the cache is in the database")
                type(self).next_try = monotonic() + _SECONDS_BETWEEN_TRIES
        return getattr(self.fallback, name)(*args, **kwargs)

    return operation


class RedisOrDatabaseCache(RedisCache):
    """Throttling counts in the cache, so an outage must not switch it off."""

    next_try = 0.0

    def __init__(self, server: str, params: dict[str, Any]) -> None:
        super().__init__(server, params)
        self.fallback = DatabaseCache(settings.DATABASE_CACHE["LOCATION"], settings.DATABASE_CACHE)

    add = _or_in_the_database("add")
    get = _or_in_the_database("get")
    set = _or_in_the_database("set")
    touch = _or_in_the_database("touch")
    delete = _or_in_the_database("delete")
    has_key = _or_in_the_database("has_key")
    incr = _or_in_the_database("incr")
    get_many = _or_in_the_database("get_many")
    set_many = _or_in_the_database("set_many")
    delete_many = _or_in_the_database("delete_many")
    clear = _or_in_the_database("clear")


class BrokerOutageMiddleware(MiddlewareMixin):
    """Tells a clerk whose step could not hand its work to the workers."""

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if not isinstance(exception, OperationalError):
            return None
        logger.error("Redis does not answer, so a task was not started")
        return render(request, "admin/broker_outage.html", status=503)


def redis_answers() -> bool:
    from redis import Redis, RedisError

    try:
        with Redis.from_url(settings.REDIS_URL, **settings.REDIS_TIMEOUTS) as client:
            return bool(client.ping())
    except RedisError:
        return False
