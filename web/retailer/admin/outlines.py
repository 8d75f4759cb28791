"""What the law wants in each text, as a help for whoever writes it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

from contracts.retailer.models import LegalText

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


@dataclass(frozen=True)
class _Outline:
    sources: "StrOrPromise"
    points: "list[StrOrPromise]"


OUTLINES = {
    LegalText.Kind.IMPRINT: _Outline(
        "ECG § 5, UGB § 14, MedienG § 25",
        [
            _("Company name, legal form, seat and postal address"),
            _("Phone number and e-mail address"),
            _("Company register number and court, and VAT number"),
            _("Supervisory authority, chamber, and the trade rules that apply"),
            _("Owner of the site and object of the business"),
        ],
    ),
    LegalText.Kind.PRIVACY: _Outline(
        _("GDPR Art. 13 and 14, TKG 2021 § 165"),
        [
            _("Who is responsible, and the data protection officer if there is one"),
            _("Each purpose with its legal basis, and which data a contract cannot do without"),
            _("Data that come from others, above all the grid operator's meter values"),
            _("Recipients, such as grid operators, banks and sales partners, and any outside the EEA"),
            _("How long the data are kept"),
            _("The rights of access, correction, erasure, restriction, portability and objection"),
            _("Withdrawing a consent, and complaining to the data protection authority"),
            _("Automated decisions, if there are any"),
            _("Cookies: the site sets only those for session, messages, language and protecting forms"),
        ],
    ),
    LegalText.Kind.TERMS: _Outline(
        "ElWG § 20, GWG 2011 § 125, ECG § 11",
        [
            _("The supplier, what it supplies, and when supply begins"),
            _("Term, binding, notice and withdrawal"),
            _("Where current prices are found, and how prices and terms can change"),
            _("Invoices, instalments, ways to pay, and the notice period for direct debits"),
            _("Arrears, payment plans and basic supply"),
            _("Liability and refunds, also for wrong or late invoices"),
            _("Complaints, and E-Control's arbitration board"),
            _("E-Control must be notified of the terms before they take effect"),
        ],
    ),
    LegalText.Kind.SUMMARY: _Outline(
        "ElWG § 20(3)",
        [
            _("A short sheet in plain words, which customers get before they sign"),
            _("The supplier, what it supplies, and when supply begins"),
            _("Term, binding, notice and withdrawal"),
            _("Where current prices are found, and how prices and terms can change"),
            _("Complaints, and E-Control's arbitration board"),
        ],
    ),
    LegalText.Kind.ACCESSIBILITY: _Outline(
        "BaFG § 14(2)",
        [
            _("What the service is, and how sign-up and portal work"),
            _("How it meets the requirements of accessibility, and where it does not"),
            _("Where to report a barrier, and how to get a text in another form"),
            _("The authority for complaints, the Sozialministeriumservice"),
        ],
    ),
    LegalText.Kind.INFORMATION: _Outline(
        "ElWG §§ 35(2), 46(3), GWG 2011 § 127",
        [
            _("Take E-Control's model wording where there is one"),
            _("The rights to a payment plan, a prepayment meter and basic supply"),
            _("The social tariff"),
            _("Where to get advice, from you and from independent bodies"),
            _("Monthly invoices, reading the meter oneself, and access to meter data"),
            _("The supplier mix"),
            _("Complaints, and E-Control's arbitration board"),
        ],
    ),
}
