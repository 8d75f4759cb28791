"""What signed-in pages share: who may open them, and how a change is asked, reviewed and confirmed."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, cast

from allauth.core import ratelimit
from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views import View
from django.views.decorators.cache import never_cache

from common.framework.confirming import submit
from common.framework.formats import translated
from common.messages import RefusedError, message
from contracts.agreements.contact import add_note
from contracts.agreements.models import Contract, Customer
from contracts.users.models import User
from web import mails
from web.portal.outlook import Outlook
from web.portal.queries import own_contracts, produces, runs_after

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

Data = dict[str, Any]


@method_decorator([never_cache, login_required], name="dispatch")
class Page(View):
    template: ClassVar[str]
    title: "StrOrPromise" = ""
    tab: ClassVar[str] = ""

    @cached_property
    def today(self) -> date:
        return timezone.localdate()

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self.load(**kwargs)
        return super().dispatch(request)

    def load(self, **arguments: Any) -> None:
        """Finds what the address names among the user's own, or raises `Http404`."""

    def get(self, request: HttpRequest) -> HttpResponseBase:
        return self.show()

    def context(self) -> Data:
        return {}

    def show(self, **more: Any) -> HttpResponse:
        shared = {"view": self, "title": self.title, "today": self.today}
        return render(self.request, self.template, {**shared, **self.frame(), **self.context(), **more})

    def frame(self) -> Data:
        return {}


class ContractPage(Page):
    """`for_producers` are the texts, by attribute, that replace the class's own on a feed-in contract."""

    contract: Contract
    for_producers: ClassVar[Mapping[str, "StrOrPromise"]] = {}

    def load(self, **arguments: Any) -> None:
        self.contract = get_object_or_404(own_contracts(self.user, on=self.today), pk=arguments["contract"])
        if self.produces:
            vars(self).update(self.for_producers)

    @property
    def produces(self) -> bool:
        return produces(self.contract)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.contract, on=self.today)

    def url(self, name: str, *args: object) -> str:
        return reverse(f"portal:{name}", args=[self.contract.pk, *args])

    def frame(self) -> Data:
        point, day = self.contract.metering_point, max(self.today, self.contract.start)
        return {
            "contract": self.contract,
            "point": point,
            "produces": self.produces,
            "is_smart": lambda: point.is_smart_on(day),
        }


@dataclass
class Review:
    """What a change will do, to be read before it is confirmed."""

    text: str
    facts: Sequence[tuple[str, str]] = field(default_factory=list)
    warning: str = ""
    notes: Sequence[str] = field(default_factory=list)


class Change(Page):
    """A form that runs one operation. A `RefusedError` is shown on the page, and nothing is stored.

    `matter` names the change in the subject of its confirmation.
    """

    template = "web/portal/change.html"
    form_class: ClassVar[type[forms.Form]] = forms.Form
    intro: "StrOrPromise" = ""
    matter: ClassVar["StrOrPromise"] = ""
    button: ClassVar["StrOrPromise"] = _("Save")
    has_review: ClassVar[bool] = False
    is_grave: ClassVar[bool] = False

    def check(self) -> None:
        """Raises `RefusedError` if the change is not possible as things stand."""

    def form_options(self) -> Data:
        return {}

    def form(self, posted: Any) -> forms.Form:
        return self.form_class(posted, **self.form_options())

    def review(self, data: Data) -> Review | None:
        return None

    def prepare(self, data: Data) -> None:
        """Slow work that must not hold a transaction open."""

    def perform(self, data: Data) -> str:
        """Returns what happened, in a sentence or two."""
        raise NotImplementedError

    def confirm(self, result: str) -> None:
        """Tells the customer by mail."""

    def back(self) -> str:
        return reverse("portal:profile")

    def get(self, request: HttpRequest) -> HttpResponseBase:
        return self._respond(None)

    def post(self, request: HttpRequest) -> HttpResponseBase:
        return self._respond(request.POST)

    def _respond(self, posted: Any) -> HttpResponseBase:
        try:
            self.check()
        except RefusedError as refusal:
            return self.show(obstacle=translated(refusal.reason))
        form = self.form(posted)
        if posted and "edit" in posted:
            return self.show(form=form)
        submission = submit(self.request, form, preview=self.review, perform=self._finish)
        if submission.response is not None:
            return submission.response
        return self.show(form=form, review=submission.preview, **submission.context())

    def _finish(self, data: Data) -> HttpResponse:
        if not ratelimit.consume(self.request, action="portal_change"):
            raise RefusedError(message("You have made many changes. Please try again in an hour."))
        self.prepare(data)
        with transaction.atomic():
            result = self.perform(data)
            self.confirm(result)
        messages.success(self.request, result)
        return redirect(self.back())

    def record(
        self,
        customer: Customer,
        paragraphs: Sequence[str],
        contract: Contract | None = None,
        *,
        told: Collection[str] = (),
    ) -> None:
        """A mail for the customer, and a note for staff. The addresses that are `told` otherwise get none."""
        subject = gettext("Confirmation: %(change)s") % {"change": self.matter or self.title}
        if contract:
            subject += f" ({contract.number})"
        warning = gettext("If this was not you, please get in touch with us at once.")
        known = {address.lower() for address in told}
        to = [address for address in (customer.email, self.user.email) if address.lower() not in known]
        mails.queue(to, subject, [*paragraphs, warning], name=customer.name, contract=contract)
        heading = " · ".join(map(str, filter(None, [gettext("Customer portal"), contract, self.title])))
        add_note(customer, "\n".join([heading, *paragraphs]))


class ContractChange(Change, ContractPage):
    tab = "contract"

    def check(self) -> None:
        if not runs_after(self.contract, self.today):
            raise RefusedError(message("This is possible only while the contract runs."))

    def on_record(self) -> list[str]:
        """Further paragraphs for the mail and the note."""
        return []

    def told(self) -> list[str]:
        """The addresses to which the operation has mailed a confirmation of its own."""
        return []

    def confirm(self, result: str) -> None:
        self.record(self.contract.customer, [result, *self.on_record()], self.contract, told=self.told())

    def back(self) -> str:
        return self.url(self.tab)
