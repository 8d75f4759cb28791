"""The pages on which the applicant consents: mandate, price risk and withdrawal."""

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments import sepa
from billing.payments.forms import BicField, check_reach
from common.framework.fields import IdentifierFormField
from common.framework.formats import short_date
from common.framework.validators import validate_iban
from common.periods import DAY
from contracts.agreements.operations import WITHDRAWAL_PERIOD
from web.portal import risk
from web.storefront import wording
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
        creditor = supplier.name
        if supplier.creditor_id:
            creditor += " (" + gettext("Creditor ID") + f" {supplier.creditor_id})"
        self.fields["mandate"] = ConsentField(
            gettext(
                "I authorise %(creditor)s to collect recurring payments from this account by SEPA direct "
                "debit, and instruct my bank to honour them. Within eight weeks of a debit I can have it "
                "refunded, on the terms agreed with my bank."
            )
            % {"creditor": creditor},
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
        self.fields["terms"] = ConsentField(
            gettext(
                "I have read the withdrawal notice, and accept the terms on the product sheet of %(tariff)s."
            )
            % {"tariff": tariff.name},
            subject=subject,
        )
        self.fields["early_supply"] = self._early_supply(subject)

    @property
    def withdrawal_notice(self) -> list[str]:
        return wording.withdrawal_notice(self.listing.tariff.supplier)

    def _early_supply(self, subject: str) -> ConsentField:
        safe = self.shop.on + WITHDRAWAL_PERIOD + DAY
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
            help_text=_(
                "Without this, supply begins 15 days after we accept your application at the earliest."
            ),
            error_messages={"required": needed % {"day": short_date(safe)}},
        )
