"""Form, preview, confirm: the one flow behind the staff's steps and the portal's changes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.html import strip_tags

from common.framework.formats import translated
from common.messages import Message, RefusedError

_Data = dict[str, Any]


@dataclass(frozen=True)
class Submission:
    """Has the `response` if it is done, a `preview` if that awaits confirmation, and else neither.

    The page sends `token` back as the field `previewed`.
    """

    response: HttpResponseBase | None = None
    preview: object = None
    token: str = ""
    is_outdated: bool = False  # a confirmation came, but for another preview
    doubts: Sequence[str] = ()  # they are confirmed by the tick `is_meant`
    lacks_tick: bool = False

    def context(self) -> _Data:
        shown = ("preview", "is_outdated", "doubts", "lacks_tick")
        return {"previewed": self.token, **{name: getattr(self, name) for name in shown}}


def submit(
    request: HttpRequest,
    form: forms.BaseForm,
    *,
    preview: Callable[[_Data], object],
    perform: Callable[[_Data], HttpResponseBase],
    doubts: Callable[[_Data], Iterable[Message]] = lambda data: (),
) -> Submission:
    """Performs a valid form once its preview is confirmed, or at once if there is no preview to show.

    A confirmation counts only on the same page, for the same entries, and while the preview still reads
    the same. So a preview must not show anything random. A refusal becomes an error of the form.
    `doubts` are allowed but look like a slip, and must be ticked as well.
    """
    if not form.is_valid():
        return Submission()
    try:
        asked = [translated(doubt) for doubt in doubts(form.cleaned_data)]
        if (shown := preview(form.cleaned_data)) or asked:
            token, confirmed = _token(request, form, shown, asked), request.POST.get("previewed", "")
            waiting = Submission(preview=shown, token=token, doubts=asked)
            if not constant_time_compare(token, confirmed):
                return replace(waiting, is_outdated=bool(confirmed))
            if asked and not request.POST.get("is_meant"):
                return replace(waiting, lacks_tick=True)
        return Submission(response=perform(form.cleaned_data))
    except RefusedError as refusal:
        form.add_error(None, translated(refusal.reason))
    except ValidationError as error:
        form.add_error(None, list(error.messages))
    return Submission()


def _token(request: HttpRequest, form: forms.BaseForm, preview: object, doubts: Sequence[str]) -> str:
    entries = [field.data or "" for field in form]
    # Without the tags, since a link may hold the id of a row that exists only for the preview.
    words = strip_tags(str(preview))
    return salted_hmac("preview", repr([request.path, entries, words, *doubts])).hexdigest()
