"""Staff accept or decline an application."""

from datetime import date
from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.outlook import costs_of
from common.framework.admin_actions import Step, T
from common.framework.fields import IdentifierFormField
from common.framework.formats import short_date
from common.framework.forms import DayField
from common.framework.validators import validate_metering_point
from common.framework.ways_back import TAKES_BACK, Final, Undo
from common.periods import years_after
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Commodity, GridArea
from contracts.users.models import User
from exchange.imports.stations import StationNames
from web.storefront import accepting, operations, queries, wording
from web.storefront.models import Application


class AcceptForm(forms.Form):
    start = DayField(
        label=_("First day of supply"),
        help_text=_("The proposal allows for the withdrawal period and for the change of supplier."),
    )
    handover = forms.ChoiceField(
        label=_("The contract that has the metering point"),
        required=False,
        choices=[
            ("", _("stays as it is")),
            (Contract.EndReason.MOVE.value, _("ends the day before: change of tenant")),
            (Contract.EndReason.CUSTOMER.value, _("ends the day before: the same household gives notice")),
        ],
    )
    grid = forms.ChoiceField(label=_("Grid fees"), choices=Contract.Grid.choices)
    grid_area = forms.ModelChoiceField(GridArea.objects.all(), label=_("Grid area"), empty_label=None)
    profile = IdentifierFormField(label=_("Load profile"), max_length=10)
    weather_station = forms.CharField(
        label=_("Weather station"),
        max_length=60,
        required=False,
        help_text=_("Its temperatures spread the use over the days. Without one, the bill is held."),
    )

    def __init__(self, *args: Any, application: Application, user: User, today: date, **options: Any) -> None:
        super().__init__(*args, **options)
        self.application, self.today = application, today
        costs = costs_of(application.as_contract(signed=today), application.terms, Catalogue())
        self.initial = {
            "start": accepting.proposed_start(application, on=today),
            "grid": Contract.Grid.SEPARATE if costs and not costs.with_grid else Contract.Grid.CALCULATED,
            "grid_area": application.grid_area,
            "profile": application.profile,
        }
        if application.commodity != Commodity.GAS:
            del self.fields["weather_station"]
        if queries.known_point(application):
            for name in ("grid_area", "profile", "weather_station"):
                self.fields.pop(name, None)
        else:
            del self.fields["handover"]
        if namesakes := queries.customers_with_its_address(application, user=user):
            self.fields["customer"] = forms.ModelChoiceField(
                namesakes,
                label=_("Customer"),
                required=False,
                empty_label=_("a new customer"),
                initial=next((each for each in namesakes if each.name == application.name), None),
                help_text=_("These customers have the same e-mail address."),
            )

    def clean_start(self) -> Any:
        first, last = timezone.localdate(self.application.submitted_at), years_after(self.today)
        if not first <= self.cleaned_data["start"] <= last:
            text = gettext("Please choose a day from %(first)s to %(last)s.")
            raise forms.ValidationError(text % {"first": short_date(first), "last": short_date(last)})
        return self.cleaned_data["start"]

    def clean_weather_station(self) -> str:
        return StationNames().spelled(self.cleaned_data["weather_station"])


class DeclineForm(forms.Form):
    reason = forms.CharField(
        label=_("Reason"),
        max_length=1000,
        widget=forms.Textarea({"rows": 4}),
        help_text=_("The applicant reads this. Say nothing about another customer."),
    )


class _PointForm(forms.Form):
    number = IdentifierFormField(label=_("Metering point"), validators=[validate_metering_point])


class Deciding(Step[T]):
    @property
    def clerk(self) -> User | None:
        return self.request.user if isinstance(self.request.user, User) else None


class _Deciding(Deciding[Application]):
    permission = "storefront.change_application"

    def applies(self) -> bool:
        return self.target.state == Application.State.WAITING

    def details(self) -> str:
        application = self.target
        visible = Contract.objects.visible_to(self.request.user)
        context = {
            "facts": [fact for page in wording.facts_by_page(application).values() for fact in page],
            "language": application.get_language_display(),
            "answer_by": application.answer_by,
            "point": queries.known_point(application),
            "is_occupied": queries.occupants(application).exists(),
            "occupants": queries.occupants(application).filter(pk__in=visible),
        }
        return render_to_string("admin/storefront/details.html", context)


class SetMeteringPoint(_Deciding):
    slug = "metering-point"
    title = _("Enter the metering point")
    intro = _("The grid operator finds it by address and meter number. You can also mend a wrong one here.")
    button = _("Save")
    form_class = _PointForm
    way_back = Final(_("Nothing rests on it until the application is accepted. Enter the right one."), False)

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"number": self.target.metering_point}}

    def perform(self, data: dict[str, Any]) -> str:
        operations.set_metering_point(self.target, data["number"])
        return gettext("The metering point is entered.")


class Accept(_Deciding):
    slug = "accept"
    title = _("Accept application")
    intro = _("Signs the contract today, sends the confirmation, and invites the customer to the portal.")
    button = _("Accept and sign")
    form_class = AcceptForm
    way_back = Undo("made-in-error", model="contracts.contract")
    has_preview = True

    def applies(self) -> bool:
        return super().applies() and bool(self.target.metering_point)

    def form_options(self) -> dict[str, Any]:
        return {"application": self.target, "user": self.request.user, "today": self.today}

    def preview(self, data: dict[str, Any]) -> str:
        preview = accepting.preview(self.target, accepting.Decision(**data), on=self.today)
        lacks_rates = preview.costs and not preview.costs.with_grid and data["grid"] != Contract.Grid.SEPARATE
        return render_to_string(
            "admin/storefront/preview.html", {**preview._asdict(), "lacks_rates": lacks_rates}
        )

    def perform(self, data: dict[str, Any]) -> str:
        contract = accepting.accept(
            self.target, accepting.Decision(**data), by=self.clerk, now=timezone.now()
        )
        self.remember(contract)
        self.concerns(contract)
        return gettext("Contract %(number)s is signed.") % {"number": contract.number}


class Decline(_Deciding):
    slug = "decline"
    title = _("Decline application")
    intro = _("The applicant gets an e-mail with your reason.")
    button = _("Decline")
    form_class = DeclineForm
    way_back = Undo("reopen")

    def perform(self, data: dict[str, Any]) -> str:
        operations.decline(self.target, reason=data["reason"], by=self.clerk, now=timezone.now())
        return gettext("The application is declined.")


class Reopen(Step[Application]):
    slug, title, permission = "reopen", _("Check it again"), "storefront.change_application"
    intro = _("The application waits for a decision again, and the applicant gets an e-mail that says so.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.state == Application.State.DECLINED

    def perform(self, data: dict[str, Any]) -> str:
        operations.reopen(self.target)
        return gettext("It waits for a decision again.")
