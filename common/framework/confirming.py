"""Form, preview, confirm: the one flow behind the staff's steps and the portal's changes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.html import strip_tags

from common.framework.formats import translated
from common.messages import RefusedError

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

    def context(self) -> _Data:
        return {"preview": self.preview, "previewed": self.token, "is_outdated": self.is_outdated}


def submit(
    request: HttpRequest,
    form: forms.BaseForm,
    *,
    preview: Callable[[_Data], object],
    perform: Callable[[_Data], HttpResponseBase],
) -> Submission:
    """Performs a valid form once its preview is confirmed, or at once if there is no preview to show.

    A confirmation counts only on the same page, for the same entries, and while the preview still reads
    the same. So a preview must not show anything random. A refusal becomes an error of the form.
    """
    if not form.is_valid():
        return Submission()
    try:
        if shown := preview(form.cleaned_data):
            token, confirmed = _token(request, form, shown), request.POST.get("previewed", "")
            if not constant_time_compare(token, confirmed):
                return Submission(preview=shown, token=token, is_outdated=bool(confirmed))
        return Submission(response=perform(form.cleaned_data))
    except RefusedError as refusal:
        form.add_error(None, translated(refusal.reason))
    except ValidationError as error:
        form.add_error(None, list(error.messages))
    return Submission()


def _token(request: HttpRequest, form: forms.BaseForm, preview: object) -> str:
    entries = [field.data or "" for field in form]
    # Without the tags, since a link may hold the id of a row that exists only for the preview.
    words = strip_tags(str(preview))
    return salted_hmac("preview", repr([request.path, entries, words])).hexdigest()
