"""The pages on which the applicant consents: mandate, price risk and withdrawal."""

from django import forms
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_lazy as _

from billing.payments import sepa
from billing.payments.forms import BicField, check_reach
from common.framework.fields import IdentifierFormField
from common.framework.formats import short_date
from common.framework.validators import validate_iban
from common.legal_periods import WITHDRAWAL
from common.periods import DAY
from contracts.agreements.ending import last_day_to_withdraw
from contracts.agreements.mandate_wording import wording_for
from contracts.retailer.markup import as_html
from contracts.retailer.models import LegalText
from web.portal import risk
from web.storefront import offers, wording
from web.storefront.fields import LineField
from web.storefront.models import Application
from web.storefront.signup.page import ConsentField, Page


class MandatePage(Page):
    slug = "mandate"
    title = _("Your bank account")

    holder = LineField(label=_("Account holder"), max_length=200, autocomplete="name")
    iban = IdentifierFormField(
        label="IBAN",
        validators=[validate_iban],
        widget=forms.TextInput(
            {"autocomplete": "off", "autocapitalize": "characters", "spellcheck": "false"}
        ),
    )
    bic = BicField()

    @classmethod
    def applies(cls, application: Application) -> bool:
        return application.direct_debit

    def prepare(self) -> None:
        supplier = self.listing.tariff.supplier
        self.fields["mandate"] = ConsentField(
            wording_for(supplier),
            subject=f"supplier-{supplier.pk}",
            help_text=_("The mandate reference comes with your confirmation."),
        )
        self.initial = {"holder": self.application.name}

    def clean(self) -> None:
        check_reach(self)

    def clean_iban(self) -> str:
        iban: str = self.cleaned_data["iban"]
        if iban[:2] not in sepa.COUNTRIES:
            raise forms.ValidationError(_("This account is outside the SEPA area."))
        return iban


class NoticesPage(Page):
    slug = "notices"
    title = _("Before you order")

    def prepare(self) -> None:
        tariff = self.listing.tariff
        subject = f"{tariff.code}-{self.application.prices_from}"
        if self.listing.prices.floats:
            self.fields["price_risk"] = ConsentField(
                str(risk.CONSENT), subject=subject, notice=risk.notice(tariff)
            )
        self.texts = wording.contract_texts(self.shop.legal_texts, tariff.supplier)
        self.language, self.offer = get_language(), offers.describe(self.application, self.listing)
        self.fields["terms"] = ConsentField(
            self._acceptance(), subject=offers.digest(subject, self.offer), texts=self.texts
        )
        self.fields["early_supply"] = self._early_supply(tariff.code)

    @property
    def summary_sheet(self) -> str:
        text = self.texts.get(LegalText.Kind.SUMMARY)
        return as_html(text.wording) if text else ""

    @property
    def withdrawal_notice(self) -> list[str]:
        return wording.withdrawal_notice(self.listing.tariff.supplier)

    def _acceptance(self) -> str:
        terms, summary = self.texts.get(LegalText.Kind.TERMS), self.texts.get(LegalText.Kind.SUMMARY)
        if terms:
            text = gettext(
                "I have read the withdrawal notice, and accept the general terms and conditions "
                "(%(version)s) and the terms on the product sheet of %(tariff)s."
            )
        else:
            text = gettext(
                "I have read the withdrawal notice, and accept the terms on the product sheet of %(tariff)s."
            )
        text %= {"tariff": self.listing.tariff.name, "version": terms and terms.version}
        if summary:
            seen = gettext("I have received the summary of the contract terms (%(version)s).")
            text += " " + seen % {"version": summary.version}
        return text

    def _early_supply(self, subject: str) -> ConsentField:
        safe = last_day_to_withdraw(self.shop.on) + DAY
        needed = gettext(
            "Your first day lies inside the withdrawal period. Tick this, or begin on %(day)s or later."
        )
        return ConsentField(
            gettext(
                "I expressly ask that supply may begin before the withdrawal period is over. If I then "
                "withdraw, I pay for what was supplied."
            ),
            subject=subject,
            required=self.application.start < safe,
            help_text=gettext("Without this, supply begins only once the %(days)s days to withdraw are over.")
            % {"days": WITHDRAWAL.days},
            error_messages={"required": needed % {"day": short_date(safe)}},
        )
