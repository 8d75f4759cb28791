"""The pages about the product: tariff, package and options."""

from functools import cached_property
from typing import Any

from django import forms
from django.db.models import prefetch_related_objects
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.formats import euro, long_date, number, translated
from common.periods import DAY, months_after
from contracts.tariffs.models import BillingInterval, BonusPackage
from exchange.product_sheets.clauses import free_days_sentence
from exchange.product_sheets.prices import Quote
from web.storefront.models import Application
from web.storefront.shop import Offer, package_sentences
from web.storefront.signup.page import ConsentField, Page

CHOOSE = {"required": _("Please choose one."), "invalid_choice": _("Please choose one.")}


class TariffPage(Page):
    slug = "tariff"
    title = _("Your tariff")

    def prepare(self) -> None:
        self.listings = {each.tariff.code: each for each in self.shop.open_for(self.application.commodity)}
        choices = [(code, each.tariff.name) for code, each in self.listings.items()]
        self.fields["tariff"] = forms.ChoiceField(
            label=_("Tariff"), choices=choices, widget=forms.RadioSelect, error_messages=CHOOSE
        )
        self.initial = {"tariff": self.wishes.get("tariff")}

    @cached_property
    def offers(self) -> list[Offer]:
        return self.shop.offers(self.application)

    def clean_tariff(self) -> str:
        code: str = self.cleaned_data["tariff"]
        if objections := self.shop.reasons_not_offered(self.application, self.listings[code]):
            raise forms.ValidationError(translated(objections[0]))
        return code

    def apply(self) -> None:
        listing = self.listings[self.cleaned_data["tariff"]]
        self.application.tariff, self.application.bonus_package = (
            listing.tariff,
            listing.tariff.included_package,
        )
        self.application.prices_from = listing.prices.version.valid_from


class PackagePage(Page):
    slug = "package"
    title = _("Your bonus package")

    @classmethod
    def applies(cls, application: Application) -> bool:
        return not application.tariff_id or bool(application.tariff.packages.all())

    def prepare(self) -> None:
        self.packages = {package.code: package for package in self.listing.packages}
        self.fields["package"] = forms.ChoiceField(
            label=_("Bonus package"),
            choices=list(self.packages.items()),
            widget=forms.RadioSelect,
            error_messages=CHOOSE,
        )

    @property
    def described(self) -> list[tuple[BonusPackage, list[str]]]:
        packages, commodity = list(self.packages.values()), self.application.commodity
        prefetch_related_objects(packages, "benefits__tiers")
        return [(package, package_sentences(package, commodity=commodity)) for package in packages]

    def apply(self) -> None:
        self.application.bonus_package = self.packages[self.cleaned_data["package"]]


class OptionsPage(Page):
    slug = "options"
    title = _("Your options")

    def prepare(self) -> None:
        tariff, prices = self.listing.tariff, self.listing.prices
        revocable = gettext("You can revoke this at any time, and then get them on paper.")
        self._offer(
            "e_communication",
            _("Invoices and letters by e-mail"),
            f"{_saves(prices.e_communication_reduction)} {revocable}".strip(),
        )
        if self.listing.takes_debits:
            self._offer("direct_debit", _("Pay by direct debit"), _saves(prices.direct_debit_reduction))
        if tariff.binding_months:
            label = gettext("Stay for at least %(months)s months") % {"months": tariff.binding_months}
            reward = free_days_sentence(tariff.free_days) if tariff.free_days_need_binding else ""
            last = months_after(self.application.start, tariff.binding_months) - DAY
            until = gettext("That is until %(day)s, unless you move.") % {"day": long_date(last)}
            self._offer("binding", label, f"{until} {reward}".strip())
        if tariff.kombi_percent:
            reward = gettext("%(percent)s %% off the energy price.") % {
                "percent": number(tariff.kombi_percent)
            }
            self._offer("kombi", _("I also get gas, internet or district heating from this supplier"), reward)
        if self.application.smart_meter:
            self._offer_what_a_smart_meter_allows()
        self.initial = {"e_communication": True, "direct_debit": True, "billing": tariff.default_billing}

    def apply(self) -> None:
        super().apply()
        self.application.quarter_hour_consent = self.cleaned_data.get("quarter_hours", False)
        self.application.direct_debit = self.cleaned_data.get("direct_debit", False)

    def _offer(self, name: str, label: Any, help_text: str) -> None:
        self.fields[name] = forms.BooleanField(label=label, help_text=help_text, required=False)

    def _offer_what_a_smart_meter_allows(self) -> None:
        tariff = self.listing.tariff
        self.fields["quarter_hours"] = ConsentField(
            gettext(
                "I agree that %(supplier)s gets my use for each quarter hour from the grid operator, to bill "
                "it and to show it to me. I can revoke this at any time."
            )
            % {"supplier": tariff.supplier.name},
            subject=f"supplier-{tariff.supplier_id}",
            required=tariff.needs_quarter_hours,
            help_text=_("This tariff needs it.") if tariff.needs_quarter_hours else _("This is up to you."),
        )
        self.fields["billing"] = forms.ChoiceField(
            label=_("Billing"),
            choices=[
                (BillingInterval.ANNUAL.value, _("Yearly, with even monthly instalments")),
                (BillingInterval.MONTHLY.value, _("Monthly, for what I really used")),
            ],
            widget=forms.RadioSelect,
            error_messages=CHOOSE,
        )


def _saves(reduction: Quote | None) -> str:
    text = gettext("Lowers the base price by %(amount)s a month.")
    return text % {"amount": euro(reduction.gross)} if reduction else ""
