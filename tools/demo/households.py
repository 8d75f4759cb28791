"""The demo's fictional households. Every name, address, number and reading is made up."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from stdnum import iban


class Place(NamedTuple):
    postcode: str
    city: str
    area: str
    operator: str


LINZ = Place("4020", "Linz", "linz", "003100")
WELS = Place("4600", "Wels", "oberoesterreich", "003300")
GRAZ = Place("8010", "Graz", "graz", "008100")
LEOBEN = Place("8700", "Leoben", "steiermark", "008000")
VILLACH = Place("9500", "Villach", "kaernten", "007000")
KLAGENFURT = Place("9020", "Klagenfurt", "klagenfurt", "007100")
ZWETTL = Place("3910", "Zwettl", "niederoesterreich", "002000")
WIEN = Place("1070", "Wien", "wien", "001000")
SALZBURG = Place("5020", "Salzburg", "salzburg", "004000")

NATUR, CLASSIC = "hoffelner-natur-floater", "hoffelner-classic-floater"
GAS, FAIRTEILER = "avia-erdgas-floater", "energieag-fairteiler"


@dataclass(frozen=True)
class Household:
    """One contract. `story` names what happens to it, and `columns` are further ones of the contracts file.

    `meter` is `read` once a year, or sends `days` or `quarter_hours`. `use` is in percent of the forecast.
    """

    name: str
    place: Place
    tariff: str
    start: str
    kwh: int
    end: str = ""
    meter: str = "read"
    use: int = 100
    debit: bool = True
    story: str = ""
    columns: dict[str, str] = field(default_factory=dict)

    @cached_property
    def number(self) -> int:
        return HOUSEHOLDS.index(self) + 1

    @cached_property
    def contract(self) -> str:
        return f"V{self.number:06}"

    @cached_property
    def metering_point(self) -> str:
        operator = "900000" if self.tariff == GAS else self.place.operator
        return f"AT{operator}0{self.place.postcode}DEMO{self.number:016}"

    def row(self) -> dict[str, str]:
        customer = next(other.number for other in HOUSEHOLDS if other.name == self.name)
        account = f"00000{900 + customer:011}"
        signed = (date.fromisoformat(self.start) - timedelta(21)).isoformat()
        mandate = {
            "iban": f"AT{iban.calc_check_digits(f'AT00{account}')}{account}",
            "mandate": f"M{self.number:06}",
            "mandate_signed": signed,
        }
        return {
            "contract": self.contract,
            "customer": f"K{customer:06}",
            "name": self.name,
            "email": f"haushalt{customer}@example.org",
            "street": f"{STREETS[customer % len(STREETS)]} {customer}",
            "postcode": self.place.postcode,
            "city": self.place.city,
            "metering_point": self.metering_point,
            "grid_area": self.place.area,
            "profile": "H0",
            "smart_meter": "no" if self.meter == "read" else "yes",
            "tariff": self.tariff,
            "signed": signed,
            "start": self.start,
            "end": self.end,
            "end_reason": "move" if self.end else "",
            "billing": "annual",
            "annual_kwh": str(self.kwh),
            "e_communication": "yes",
            "direct_debit": "yes" if self.debit else "no",
            "grid": "calculated",
            **(mandate if self.debit else {}),
            **self.columns,
        }


def _household(
    name: str,
    place: Place,
    tariff: str,
    start: str,
    kwh: int,
    *,
    use: int = 100,
    debit: bool = True,
    **more: str,
) -> Household:
    own = {key: more.pop(key) for key in ("end", "meter", "story") if key in more}
    return Household(name, place, tariff, start, kwh, use=use, debit=debit, columns=more, **own)


STREETS = ["Musterweg", "Beispielgasse", "Probestraße", "Demoplatz", "Testzeile"]
_GAS: dict[str, Any] = {"profile": "HE", "weather_station": "demo", "grid": "separate"}
_FEED_IN: dict[str, Any] = {"profile": "E1", "grid": "separate"}
_SHARING: dict[str, Any] = {"meter": "quarter_hours", "billing": "monthly"}

HOUSEHOLDS = [
    _household(
        "Anna Muster",
        LINZ,
        NATUR,
        "2025-05-01",
        3600,
        use=108,
        meter="quarter_hours",
        bonus="wash_fuel",
        story="portal",
    ),
    _household("Anna Muster", LINZ, GAS, "2025-10-01", 14000, **_GAS),
    _household(
        "Bernd Beispiel", LINZ, CLASSIC, "2025-02-01", 3500, use=117, bonus="fuel_days", story="exchange"
    ),
    _household("Clara Probe", WELS, NATUR, "2025-03-15", 2400, use=88, bonus="heating"),
    _household(
        "David Demo", GRAZ, CLASSIC, "2025-06-10", 4200, bonus="free_days", e_communication="no", debit=False
    ),
    _household(
        "Eva Musterfrau",
        VILLACH,
        NATUR,
        "2025-09-01",
        5500,
        meter="days",
        billing="monthly",
        bonus="free_days",
        end="2026-06-30",
    ),
    _household(
        "Felix Platzhalter",
        LEOBEN,
        CLASSIC,
        "2026-02-01",
        2900,
        meter="days",
        billing="monthly",
        bonus="fuel_days",
    ),
    _household("Gerda Erfunden", KLAGENFURT, NATUR, "2025-04-01", 3100, bonus="wash_fuel", end="2025-11-15"),
    _household("Hans Testmann", LINZ, NATUR, "2025-01-01", 3500, bonus="heating", story="unread"),
    _household("Ida Fiktiv", GRAZ, CLASSIC, "2025-07-01", 2200, use=1000, bonus="free_days"),
    _household("Jakob Mustermann", LINZ, NATUR, "2025-03-01", 4800, bonus="free_days", story="corrected"),
    _household("Klara Beispielhaft", WELS, CLASSIC, "2025-04-01", 3300, bonus="heating", story="to_correct"),
    _household("Lukas Probst-Probe", LEOBEN, NATUR, "2025-06-01", 2700, bonus="fuel_days", story="returned"),
    _household(
        "Mira Attrappe", LINZ, CLASSIC, "2025-05-15", 3900, bonus="free_days", debit=False, story="dunned"
    ),
    _household(
        "Nora Demonstrandt",
        VILLACH,
        NATUR,
        "2025-08-01",
        2600,
        use=190,
        bonus="heating",
        debit=False,
        story="plan",
    ),
    _household(
        "Otto Vorlage", GRAZ, CLASSIC, "2025-07-15", 3000, bonus="fuel_days", debit=False, story="dispute"
    ),
    _household("Paula Skizze", LINZ, NATUR, "2026-12-15", 4100, bonus="wash_fuel", story="wash_card_due"),
    _household(
        "Quentin Example", LINZ, CLASSIC, "2025-06-01", 2000, bonus="free_days", language="en", story="switch"
    ),
    _household("Rosa Entwurf", ZWETTL, "avia-naturstrom", "2025-02-01", 3800, use=95),
    _household(
        "Rosa Entwurf",
        ZWETTL,
        "avia-naturstrom",
        "2026-01-01",
        4500,
        profile="ULA",
        meter="days",
        billing="monthly",
    ),
    _household(
        "Stefan Schablone",
        WIEN,
        "avia-strom",
        "2025-09-01",
        1900,
        meter="days",
        billing="monthly",
        story="gap",
    ),
    _household("Theresa Theorie", SALZBURG, "avia-naturstrom-floater", "2025-06-01", 3400, meter="days"),
    _household(
        "Theresa Theorie",
        SALZBURG,
        "avia-pv",
        "2025-06-01",
        4000,
        meter="days",
        billing="monthly",
        supply_contract="V000022",
        end="2026-07-31",
        **_FEED_IN,
    ),
    _household(
        "Ulrich Unecht",
        WIEN,
        "avia-strom-floater",
        "2025-04-01",
        2500,
        debit=False,
        e_communication="no",
        story="reminded",
    ),
    _household(
        "Vera Modell",
        LINZ,
        "avia-strom",
        "2025-10-01",
        3200,
        meter="days",
        billing="monthly",
        social_notice="2026-03-12",
    ),
    _household("Walter Kulisse", LINZ, "avia-strom", "2025-03-01", 3500, grid="passed", story="operator"),
    _household("Xenia Beispiel", WELS, GAS, "2025-09-01", 9000, end="2026-04-30", **_GAS),
    _household("Yusuf Muster", ZWETTL, "evn-optima-float-cap", "2024-10-01", 3700, signed="2024-09-12"),
    _household(
        "Zita Probe",
        WELS,
        FAIRTEILER,
        "2026-08-01",
        3400,
        binding="yes",
        kombi="yes",
        story="sharing",
        **_SHARING,
    ),
    _household("Adam Testfall", WELS, FAIRTEILER, "2026-08-01", 4600, story="neighbour", **_SHARING),
    _household(
        "Berta Sonnig-Muster",
        WELS,
        "feed-in-agreed",
        "2026-08-01",
        6500,
        feed_in_ct="6.10",
        supplier="energieag",
        story="producer",
        **_SHARING,
        **_FEED_IN,
    ),
    _household("Conrad Zukunft-Demo", GRAZ, NATUR, "2027-01-01", 2800, bonus="heating"),
]


def with_story(story: str) -> Household:
    return next(household for household in HOUSEHOLDS if household.story == story)
