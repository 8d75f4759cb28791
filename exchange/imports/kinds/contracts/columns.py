import re
from collections.abc import Iterable
from datetime import date

from django.core.validators import validate_email

from billing.invoicing.instalments import LARGEST_INSTALMENT
from billing.invoicing.models import LedgerEntry
from common.framework.validators import (
    validate_bic,
    validate_creditor_id,
    validate_iban,
    validate_postcode,
    validate_vat_number,
)
from common.identifiers import compact
from common.messages import message
from common.tables import Cell, Choice, Clue, Clues, Day, Layout, Number, Parser, WholeNumber, YesNo
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.agreements.models.social import MOST_RESIDENTS, LevyRelief
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import BonusPackage, Supplier
from exchange.imports import cells
from exchange.imports.cells import Checked, KnownDay, Named, needed, number_for, one_of, optional, text_for

_EMAIL = Checked(validate_email, message("“%(value)s” is not an e-mail address."), max_length=254)
# As A-4020, or as a spreadsheet writes it when it takes it for a number: 4.020 or 4020,00.
_DRESSED_POSTCODE = re.compile(r"\A(?:AT?[- ]?)?(\d)[.,\s]?(\d{3})(?:[.,]0+)?\Z")
_POSTCODE = Checked(
    validate_postcode,
    message("“%(value)s” is not a postcode of four digits."),
    tidy=lambda text: _DRESSED_POSTCODE.sub(r"\1\2", text),
)
_IBAN = Checked(validate_iban, message("“%(value)s” is not a valid IBAN."), tidy=compact)
_BIC = Checked(validate_bic, message("“%(value)s” is not a valid BIC."), tidy=compact)
_CREDITOR = Checked(validate_creditor_id, message("“%(value)s” is not a valid creditor ID."), tidy=compact)
_VAT_NUMBER = Checked(validate_vat_number, message("“%(value)s” is not a valid VAT number."), tidy=compact)
_REFERENCE = Checked(
    Mandate._meta.get_field("reference").run_validators,
    message("“%(value)s” is no mandate reference: up to 35 plain letters, digits and simple punctuation."),
)
PROFILE = Checked(
    MeteringPoint._meta.get_field("profile").run_validators,
    message("“%(value)s” is not the code of a load profile."),
    tidy=compact,
)
_LANGUAGE = Choice({"de": ["Deutsch", "German", "de-AT"], "en": ["Englisch", "English"]})
RESIDENTS = WholeNumber(minimum=1, maximum=MOST_RESIDENTS)
RESIDENTS_HEADINGS = ["Personen", "Personen im Haushalt", "Haushaltsgröße"]


class _LastDay(Parser[date | None]):
    """The 31.12.9999 of other systems means that there is none."""

    def clues(self, cells: Iterable[Cell]) -> set[Clue]:
        return Day().clues(cells)

    def parse(self, cell: Cell, clues: Clues) -> date | None:
        return None if (day := Day().parse(cell, clues)) == date.max else day


def grid_mode() -> Choice:
    return one_of(
        Contract.Grid,
        calculated=["berechnet"],
        passed=["weiterverrechnet", "durchgereicht"],
        separate=["getrennt", "separat"],
    )


def vat_status() -> Choice:
    return one_of(Contract.FeedInVat, exempt=["befreit", "Kleinunternehmer"])


def layout() -> Layout:
    number, amount = text_for(Contract, "number"), number_for(LedgerEntry, "amount", unit="€")
    end_reason = one_of(
        (reason for reason in Contract.EndReason if reason != Contract.EndReason.ERROR),
        customer=["Kunde", "Kündigung"],
        supplier=["Lieferant"],
        move=["Umzug", "Auszug"],
        arrears=["Zahlungsverzug", "Verzug", "Rückstand"],
    )
    return Layout(
        needed("contract", number, *cells.CONTRACT_HEADINGS),
        needed(
            "customer", text_for(Customer, "number"), "Kunde", "Kundennummer", "Kundennr.", "customer number"
        ),
        needed("name", text_for(Customer, "name"), "Kundenname"),
        optional("email", _EMAIL, "E-Mail-Adresse", "Mail"),
        optional("phone", text_for(Customer, "phone"), "Telefon", "Telefonnummer"),
        optional("language", _LANGUAGE, "Sprache"),
        optional("vat_number", _VAT_NUMBER, "UID", "UID-Nummer", "UID-Nr.", "VAT ID"),
        needed("street", text_for(Customer, "street"), "Straße", "Adresse", "Anschrift"),
        needed("postcode", _POSTCODE, "PLZ", "Postleitzahl"),
        needed("city", text_for(Customer, "city"), "Ort", "Stadt"),
        needed("metering_point", cells.PointNumber(), *cells.POINT_HEADINGS),
        optional("grid_area", cells.grid_area(), "Netzgebiet", "Netzbereich"),
        optional("profile", PROFILE, "Profil", "Lastprofil"),
        optional("smart_meter", YesNo(), "intelligenter Zähler"),
        optional("weather_station", text_for(MeteringPoint, "weather_station"), "Wetterstation"),
        optional("amperes", WholeNumber(minimum=1, maximum=10_000, unit="A"), "Ampere", "Absicherung"),
        needed("tariff", Named(cells.tariffs()), "Tarif", "Produkt"),
        optional("supplier", Named(Supplier.objects.all()), "Lieferant"),
        optional("signed", KnownDay(), "unterschrieben", "unterzeichnet", "Abschluss", "Vertragsabschluss"),
        needed("start", KnownDay(), "Beginn", "Lieferbeginn", "Vertragsbeginn"),
        optional("end", Day(), "Ende", "Lieferende", "Vertragsende"),
        optional("end_reason", end_reason, "Endegrund", "Beendigungsgrund", "Kündigungsgrund"),
        optional("billing", cells.billing_interval(), "Abrechnung", "Abrechnungsintervall"),
        needed(
            "annual_kwh",
            number_for(Contract, "annual_kwh", unit="kWh"),
            *(f"Jahresverbrauch{unit}" for unit in ("", " kWh", " in kWh")),
        ),
        optional("e_communication", YesNo(), "E-Kommunikation", "E-Rechnung", "Online-Rechnung"),
        optional("direct_debit", YesNo(), "Lastschrift", "SEPA-Lastschrift", "Bankeinzug", "Abbuchung"),
        optional("kombi", YesNo(), "Kombibonus"),
        optional("binding", YesNo(), "Bindung"),
        optional("iban", _IBAN),
        optional("bic", _BIC),
        optional("holder", text_for(Mandate, "holder"), "Kontoinhaber"),
        optional("mandate", _REFERENCE, "Mandat", "Mandatsreferenz"),
        optional("mandate_signed", KnownDay(), "Mandatsdatum", "Mandat unterschrieben", "Mandat vom"),
        optional("former_creditor_id", _CREDITOR, "frühere Creditor-ID", "frühere Gläubiger-ID"),
        optional(
            "former_creditor_name", text_for(Mandate, "former_creditor_name"), "früherer Zahlungsempfänger"
        ),
        optional("bonus", Named(BonusPackage.objects.all(), "name_en"), "Bonuspaket"),
        optional("grid", grid_mode(), "Netz", "Netzentgelte", "Netzabrechnung"),
        optional("supply_contract", number, "Bezugsvertrag", "Liefervertrag"),
        optional(
            "feed_in_ct", number_for(Contract, "feed_in_ct", small=True), "Einspeisepreis", "Einspeisetarif"
        ),
        optional(
            "feed_in_vat",
            vat_status(),
            "USt Einspeisung",
        ),
        optional("social_notice", KnownDay(), "Sozialtarif gemeldet"),
        optional("social_until", _LastDay(), "Sozialtarif bis"),
        optional("residents", RESIDENTS, *RESIDENTS_HEADINGS),
        optional(
            "levy_relief",
            one_of(LevyRelief.Kind, exempt=["befreit", "Befreiung"], capped=["gedeckelt", "Deckelung"]),
            "EAG-Entlastung",
        ),
        optional("levy_relief_from", KnownDay(), "EAG-Entlastung ab", "EAG-Entlastung von"),
        optional("levy_relief_until", _LastDay(), "EAG-Entlastung bis"),
        optional("billed_until", KnownDay(), "abgerechnet bis"),
        optional(
            "opening_balance",
            number_for(LedgerEntry, "amount", signed=True, unit="€"),
            "Saldo",
            "Anfangssaldo",
        ),
        optional("instalments_so_far", amount, "bisherige Teilzahlungen"),
        optional(
            "instalment",
            Number(minimum=0, maximum=LARGEST_INSTALMENT, places=2, unit="€"),
            "Teilzahlungsbetrag",
            "Teilbetrag",
        ),
    )
