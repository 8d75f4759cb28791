"""A book of invented annual floater contracts, as the files that bring it in."""

from collections.abc import Iterator
from datetime import date, timedelta
from importlib.resources import files
from random import Random

from stdnum import iban

from common.periods import DAY, years_after

INVOICE_DATE = date(2026, 7, 1)
PLACES = [
    ("4020", "Linz", "linz"),
    ("4600", "Wels", "oberoesterreich"),
    ("8010", "Graz", "graz"),
    ("8700", "Leoben", "steiermark"),
    ("9500", "Villach", "kaernten"),
]
TARIFFS = ["hoffelner-natur-floater", "hoffelner-classic-floater"]
PACKAGES = ["wash_fuel", "fuel_days", "heating", "free_days"]
NAMES = ["Muster", "Beispiel", "Probe", "Platzhalter", "Vorlage", "Entwurf", "Attrappe"]


def book_files(size: int) -> Iterator[tuple[str, bytes]]:
    """Starts are spread over half a year, and every contract has one year to bill."""
    chance = Random(size)
    contracts = [
        "contract,customer,name,email,street,postcode,city,grid_area,metering_point,tariff,bonus,signed,start,"
        "annual_kwh,e_communication,direct_debit,iban,mandate"
    ]
    readings = ["metering_point,meter,date,value,reason"]
    for n in range(1, size + 1):
        start, kwh = date(2025, 1, 1) + timedelta(chance.randrange(180)), chance.randrange(1200, 7000)
        point, account = f"AT00310000000BENCH{n:015}", f"00000{n:011}"
        contracts.append(
            f"V{n:06},K{n:06},{chance.choice(NAMES)} {n},muster{n}@example.org,Musterweg {n},"
            f"{','.join(chance.choice(PLACES))},{point},{chance.choice(TARIFFS)},{chance.choice(PACKAGES)},"
            f"{start - 20 * DAY},{start},{kwh},yes,yes,"
            f"AT{iban.calc_check_digits(f'AT00{account}')}{account},M{n:06}"
        )
        readings.append(f"{point},Z{n},{start},1000,start")
        readings.append(
            f"{point},Z{n},{years_after(start) - DAY},{1000 + kwh + chance.randrange(-500, 500)},annual"
        )
    yield "market.csv", (files("tools.demo") / "data/market.csv").read_bytes()
    yield "contracts.csv", "\n".join(contracts).encode()
    yield "readings.csv", "\n".join(readings).encode()
