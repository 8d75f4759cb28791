"""A form that is sent twice from one showing of its page, as by a double click, acts once.

Django masks the CSRF token anew for each page, so equal entries with an equal token are such a repeat.
"""

from collections.abc import Callable
from time import monotonic, sleep
from typing import Any

from django.contrib.messages.storage.cookie import CookieStorage
from django.core.cache import cache
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.crypto import salted_hmac

_Handler = Callable[[HttpRequest], HttpResponseBase]

_UNDER_WAY = "under way"
_SECONDS_UNDER_WAY = 600  # so that a request that died does not block its form for good
_SECONDS_REMEMBERED = 3600
_SECONDS_TO_WAIT = 25


def act_once(get_response: _Handler) -> _Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST" or "csrfmiddlewaretoken" not in request.POST:
            return get_response(request)
        key, session = _key(request), request.session.session_key
        deadline = monotonic() + _SECONDS_TO_WAIT
        while not cache.add(key, _UNDER_WAY, _SECONDS_UNDER_WAY):
            if isinstance(outcome := cache.get(key), dict):
                return _repeated(outcome)
            if monotonic() > deadline:
                return render(request, "409.html", status=409)
            sleep(0.05)
        response = get_response(request)
        # Anything but a redirect is a preview, a refusal or a download. A new login or language is not kept.
        sets_cookies = response.cookies.keys() - {CookieStorage.cookie_name}
        if (
            isinstance(response, HttpResponseRedirect)
            and not sets_cookies
            and request.session.session_key == session
        ):
            cache.set(key, _outcome(response), _SECONDS_REMEMBERED)
        else:
            cache.delete(key)
        return response

    return middleware


def _key(request: HttpRequest) -> str:
    files = [(name, file.name, file.size) for name, each in request.FILES.lists() for file in each]
    sent = [request.get_full_path(), request.session.session_key, list(request.POST.lists()), files]
    return "once:" + salted_hmac("once", repr(sent), algorithm="sha256").hexdigest()


def _outcome(response: HttpResponseRedirect) -> dict[str, Any]:
    """The browser has dropped the first answer, and with it the message of success."""
    return {"url": response.url, "messages": response.cookies.get(CookieStorage.cookie_name)}


def _repeated(outcome: dict[str, Any]) -> HttpResponseRedirect:
    response = HttpResponseRedirect(outcome["url"])
    if outcome["messages"]:
        response.cookies[CookieStorage.cookie_name] = outcome["messages"]
    return response
