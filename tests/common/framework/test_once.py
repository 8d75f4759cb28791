from concurrent.futures import ThreadPoolExecutor
from threading import Event
from types import SimpleNamespace

import pytest
from django.core.cache import cache
from django.http import HttpResponse, HttpResponseRedirect

from common.framework.once import act_once


@pytest.fixture
def send(rf, settings):
    settings.CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}

    def post(view, token="a", **entries):
        request = rf.post("/form/", {"csrfmiddlewaretoken": token, **entries})
        request.session = SimpleNamespace(session_key="s")
        return act_once(view)(request)

    yield post
    cache.clear()


def test_the_second_click_waits_for_the_first_and_gets_its_answer(send):
    booked, began, go_on = [], Event(), Event()

    def book(request):
        began.set()
        go_on.wait(5)
        booked.append(request.POST["litres"])
        response = HttpResponseRedirect("/done/")
        response.set_cookie("messages", "Booked")
        return response

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(send, book, litres="45")
        began.wait(5)
        second = pool.submit(send, book, litres="45")
        go_on.set()
    answers = [(each.result().url, each.result().cookies["messages"].value) for each in (first, second)]
    assert (booked, answers) == (["45"], [("/done/", "Booked")] * 2)

    send(book, litres="46")
    send(book, token="of the page shown anew", litres="45")
    assert booked == ["45", "46", "45"]


def test_a_preview_a_refusal_and_a_login_are_not_remembered(send):
    def log_in(request):
        request.session.session_key = "new"
        return HttpResponseRedirect("/portal/")

    send(lambda request: HttpResponse("refused"))
    send(log_in)
    chosen = HttpResponseRedirect("/")
    chosen.set_cookie("django_language", "en")
    send(lambda request: chosen)
    assert send(lambda request: HttpResponse("asked again")).text == "asked again"
