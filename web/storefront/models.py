import secrets
from datetime import date

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.payments.models import Dispute
from common.framework.abstract import Addressed
from common.legal_periods import ANSWER_TO_APPLICATION
from contracts.agreements.models import Contract
from contracts.agreements.terms import Terms
from contracts.metering.models import MeteringPoint
from contracts.retailer.models import LegalText
from contracts.tariffs.models import (
    BillingInterval,
    BonusPackage,
    Commodity,
    GridArea,
    PackagePromise,
    Promise,
    Tariff,
)


def new_token() -> str:
    return secrets.token_urlsafe(24)


class Application(Addressed):
    """What a visitor asks for. The address is where energy is to be supplied.

    It keeps no change history, so that deleting it leaves nothing behind. Unsaved, it also holds the
    entries of the calculator and of a sign-up in progress.
    """

    class State(models.TextChoices):
        UNCONFIRMED = "unconfirmed", pgettext_lazy("application", "address not confirmed")
        WAITING = "waiting", pgettext_lazy("application", "waiting")
        ACCEPTED = "accepted", pgettext_lazy("application", "accepted")
        DECLINED = "declined", pgettext_lazy("application", "declined")
        WITHDRAWN = "withdrawn", pgettext_lazy("application", "withdrawn")

    token = models.CharField(max_length=32, unique=True, default=new_token, editable=False)
    submission = models.CharField(max_length=64, unique=True, editable=False)  # makes a second click harmless
    state = models.CharField(_("state"), max_length=11, choices=State, default=State.UNCONFIRMED)

    name = models.CharField(_("name"), max_length=200)
    email = models.EmailField(_("e-mail address"))
    phone = models.CharField(_("phone"), max_length=40, blank=True)
    language = models.CharField(_("language"), max_length=2, choices=settings.LANGUAGES, default="de")
    postal_street = models.CharField(max_length=200, blank=True)
    postal_postcode = models.CharField(max_length=10, blank=True)
    postal_city = models.CharField(max_length=100, blank=True)

    commodity = models.CharField(_("commodity"), max_length=11, choices=Commodity)
    metering_point = models.CharField(_("metering point"), max_length=33, blank=True)
    meter_number = models.CharField(_("meter number"), max_length=40, blank=True)  # in want of the above
    grid_area = models.ForeignKey(GridArea, models.PROTECT, related_name="+", verbose_name=_("grid area"))
    profile = models.CharField(_("load profile"), max_length=10)
    smart_meter = models.BooleanField(_("smart meter"), default=False)
    annual_kwh = models.DecimalField(_("expected kWh a year"), max_digits=12, decimal_places=3)
    moving_in = models.BooleanField(_("moving in"), default=False)
    start = models.DateField(_("first day"))
    has_pv = models.BooleanField(_("has a PV system"), default=False)

    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="+", verbose_name=_("tariff"))
    prices_from = models.DateField()  # names the price version that was on offer
    promise = models.ForeignKey(Promise, models.PROTECT, null=True, editable=False, related_name="+")
    package_promise = models.ForeignKey(
        PackagePromise, models.PROTECT, null=True, editable=False, related_name="+"
    )
    offer = models.JSONField(default=dict, editable=False)  # prices and terms in the words that were shown
    bonus_package = models.ForeignKey(
        BonusPackage, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("bonus package")
    )
    billing = models.CharField(
        _("billing"), max_length=7, choices=BillingInterval, default=BillingInterval.ANNUAL
    )
    e_communication = models.BooleanField(_("e-communication"), default=True)
    direct_debit = models.BooleanField(_("direct debit"), default=True)
    binding = models.BooleanField(_("binding"), default=False)
    kombi = models.BooleanField(_("Kombi"), default=False)
    quarter_hour_consent = models.BooleanField(_("consent to quarter-hour values"), default=False)
    early_supply = models.BooleanField(_("supply inside the withdrawal period"), default=False)
    holder = models.CharField(_("account holder"), max_length=200, blank=True)
    iban = models.CharField(_("IBAN"), max_length=34, blank=True)
    bic = models.CharField(_("BIC"), max_length=11, blank=True)

    submitted_at = models.DateTimeField(pgettext_lazy("application", "submitted"))
    confirmed_at = models.DateTimeField(_("e-mail address confirmed"), null=True, blank=True)
    decided_at = models.DateTimeField(pgettext_lazy("application", "decided"), null=True, blank=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("decided by"),
    )
    reason = models.TextField(_("reason for declining"), blank=True)
    withdrawn_at = models.DateTimeField(pgettext_lazy("application", "withdrawn"), null=True, blank=True)
    contract = models.OneToOneField(
        Contract,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="application",
        verbose_name=_("contract"),
    )

    class Meta:
        verbose_name = _("application")
        verbose_name_plural = _("applications")
        indexes = [models.Index(fields=["state", "submitted_at"], name="applications_by_state")]
        constraints = [
            models.CheckConstraint(
                condition=Q(state="accepted", contract__isnull=False, confirmed_at__isnull=False)
                | Q(state="withdrawn", withdrawn_at__isnull=False)
                | Q(state__in=["unconfirmed", "waiting", "declined"], contract=None),
                name="application_fits_its_state",
            ),
            models.CheckConstraint(condition=Q(direct_debit=False) | ~Q(iban=""), name="debit_needs_an_iban"),
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.reference})"

    @property
    def reference(self) -> str:
        return f"A{self.pk:06}"

    @property
    def link(self) -> str:
        """Whoever has it can confirm and withdraw, so it is only ever sent to the applicant."""
        return settings.SITE_URL + reverse("storefront:application", args=[self.token])

    @property
    def answer_by(self) -> date | None:
        """While it waits: the last day to accept or decline it."""
        if self.state != self.State.WAITING or not self.confirmed_at:
            return None
        return ANSWER_TO_APPLICATION.deadline(timezone.localdate(self.confirmed_at))

    @property
    def site_address(self) -> dict[str, str]:
        return {"street": self.street, "postcode": self.postcode, "city": self.city}

    @property
    def postal_address(self) -> dict[str, str]:
        given = {"street": self.postal_street, "postcode": self.postal_postcode, "city": self.postal_city}
        return given if self.postal_street else self.site_address

    @property
    def terms(self) -> Terms:
        return Terms(
            self.start, self.tariff_id, self.billing, self.e_communication, self.direct_debit, self.kombi
        )

    def as_point(self) -> MeteringPoint:
        return MeteringPoint(
            number=self.metering_point,
            commodity=self.commodity,
            grid_area=self.grid_area,
            profile=self.profile,
            smart_meter=self.smart_meter,
            **self.site_address,
        )

    def as_contract(self, *, signed: date) -> Contract:
        """Unsaved, and on an unsaved metering point: nothing in it tells of existing customers."""
        return Contract(
            metering_point=self.as_point(),
            signed=signed,
            start=self.start,
            annual_kwh=self.annual_kwh,
            bonus_package=self.bonus_package,
            package_promise=self.package_promise,
            binding=self.binding,
            quarter_hour_consent=self.quarter_hour_consent,
        )


class Consent(models.Model):
    """A box that the applicant ticked, in the words that stood beside it."""

    class Kind(models.TextChoices):
        QUARTER_HOURS = "quarter_hours", _("quarter-hour values")
        MANDATE = "mandate", _("SEPA mandate")
        PRICE_RISK = "price_risk", _("price risk")
        TERMS = "terms", _("terms and withdrawal notice")
        EARLY_SUPPLY = "early_supply", _("supply inside the withdrawal period")

    application = models.ForeignKey(Application, models.CASCADE, related_name="consents")
    kind = models.CharField(_("kind"), max_length=13, choices=Kind)
    wording = models.TextField(_("wording"))
    # The versions of the legal texts that the wording names
    terms = models.ForeignKey(LegalText, models.PROTECT, null=True, editable=False, related_name="+")
    summary = models.ForeignKey(LegalText, models.PROTECT, null=True, editable=False, related_name="+")
    privacy = models.ForeignKey(LegalText, models.PROTECT, null=True, editable=False, related_name="+")
    given_at = models.DateTimeField(pgettext_lazy("consent", "given"))

    class Meta:
        ordering = ["given_at", "pk"]
        verbose_name = _("consent")
        verbose_name_plural = _("consents")
        constraints = [models.UniqueConstraint(fields=["application", "kind"], name="each_consent_once")]

    def __str__(self) -> str:
        return self.get_kind_display()

    @property
    def texts(self) -> list[LegalText]:
        return [text for text in (self.summary, self.terms, self.privacy) if text]


class Withdrawal(models.Model):
    """What somebody declared on the public form. Until it is done, `subject` is only a guess."""

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("withdrawal", "to be checked")
        DONE = "done", pgettext_lazy("withdrawal", "carried out")
        REJECTED = "rejected", pgettext_lazy("withdrawal", "rejected")

    token = models.CharField(max_length=32, unique=True, default=new_token, editable=False)
    state = models.CharField(_("state"), max_length=8, choices=State, default=State.WAITING, db_index=True)
    name = models.CharField(_("name"), max_length=200)
    about = models.CharField(_("Contract or application"), max_length=200)
    email = models.EmailField(_("e-mail address"))
    language = models.CharField(_("language"), max_length=2, choices=settings.LANGUAGES, default="de")
    sent_at = models.DateTimeField(pgettext_lazy("withdrawal", "sent"), db_index=True)
    application = models.ForeignKey(
        Application, models.SET_NULL, null=True, blank=True, related_name="withdrawals"
    )
    contract = models.ForeignKey(Contract, models.PROTECT, null=True, blank=True, related_name="+")
    decided_at = models.DateTimeField(pgettext_lazy("application", "decided"), null=True, blank=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("decided by"),
    )
    reason = models.TextField(_("reason for declining"), blank=True)
    block = models.ForeignKey(Dispute, models.SET_NULL, null=True, editable=False, related_name="+")

    class Meta:
        verbose_name = _("withdrawal")
        verbose_name_plural = _("withdrawals")

    def __str__(self) -> str:
        return f"{self.name} ({self.about})"

    @property
    def subject(self) -> Application | Contract | None:
        return self.contract or self.application

    @property
    def link(self) -> str:
        """Whoever has it can carry the withdrawal out, so it is only ever sent to the address on file."""
        return settings.SITE_URL + reverse("storefront:withdrawal_link", args=[self.token])

    @property
    def occasion(self) -> str:
        """How the keys of its mails begin."""
        return f"withdrawal:{self.pk}"
