"""Writes meter values as each portal does, for a made-up metering point."""

import io
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import xlsxwriter

POINT = "AT0099990000000000000000000000042"
VIENNA = ZoneInfo("Europe/Vienna")
SPRING, SUMMER, AUTUMN = date(2025, 3, 30), date(2025, 7, 1), date(2025, 10, 26)


class Export(NamedTuple):
    """In `row`, s is the start, e the end, v the value in kWh and p the mean power in kW."""

    head: str
    row: str
    encoding: str = "utf-8-sig"
    minutes: int = 15


S, E = "{s:%d.%m.%Y %H:%M}", "{e:%d.%m.%Y %H:%M}"
EXPORTS = {
    "ooe": Export('"Datum";"kWh";"kW";"Status";', f'"{S}";{{v}};{{p}};"VALID";'),
    "linz": Export("Datum von;Datum bis;Energiemenge in kWh;Ersatzwert", f"{S};{E};{{v}}; ", "ascii"),
    "noe": Export("Messzeitpunkt;Verbrauch (kWh);Qualität;", f"{E};{{v}};G;"),
    "noe-member": Export(
        "Messzeitpunkt;Verbrauch (kWh);Restnetzbezug (kWh);Eigendeckung (kWh);", f"{E};9,9;{{v}};1,1;"
    ),
    "wien": Export(
        f"Datum;Zeit von;Zeit bis;{POINT} - Verbrauch [kWh]", "{s:%d.%m.%Y;%H:%M:%S};{e:%H:%M:%S};{v}"
    ),
    "wien-e-control": Export(
        f"Ende Ablesezeitraum;Messintervall;Abrechnungsmaßeinheit;{POINT} - Verbrauch [kWh]",
        "{e:%Y-%m-%dT%H:%M%z};QH;KWH;{v}",
    ),
    "steiermark": Export(
        "sep=;\nZaehlpunkt;Verbrauchszeitraum Beginn;Verbrauchszeitraum Ende;Verbrauch;Einheit;Messwert: VAL",
        f"{POINT};{S};{E};{{v}};KWH;VAL",
    ),
    "steiermark-kw": Export(
        "Leistungszeitraum Beginn;Leistungszeitraum Ende;Leistung;Einheit", f"{S};{E};{{p}};KW", "xlsx"
    ),
    "kaernten": Export(
        f"Kundenname;Muster\nZP-Nummer;{POINT}\nEnergierichtung;Netzbezug\n\n\nDatum;Zeit;kWh;Status",
        "{s:%d.%m.%Y;%H:%M:%S};{v};Der Wert ist gültig",
        "cp1252",
    ),
    "kaernten-2025": Export(
        "Startdatum;Enddatum;Zählpunktbezeichnung;OBIS;Wert;Einheit;Qualität",
        f"{S};{E};{POINT};;{{v}};kWh;L1",
        "cp1252",
    ),
    "salzburg": Export('"Datum";"Restverbrauch (kWh)";"Status"', f'"{S}:00";{{v}};"Wert ist gültig(L1)"'),
    "tinetz": Export(
        f"{POINT};;\nkWh;;\nDATE_FROM;DATE_TO;VALUE", f"{S}:00;{{last:%d.%m.%Y %H:%M:%S}};{{v}}"
    ),
    "burgenland-2023": Export("Start;Ende;Verbrauch (kWh) - Gesamtverbrauch", f" {S}; {E};{{v}}", "cp1252"),
    "burgenland": Export(
        f"Zählpunkt;Zählernummer\n{POINT};1\n"
        "Startdatum;Startuhrzeit;Enddatum;Enduhrzeit;Verbrauch (in kWh);Zählerstand (in kWh); Status",
        "{s:%d.%m.%Y;%H:%M};{e:%d.%m.%Y;%H:%M};{v};-;Wahrer Wert",
    ),
    "clam": Export("Start;Ende;Vorschub (kWh) - Verbrauch", f" {S}; {E};{{v}}"),
    "vorarlberg": Export(
        f"Zählpunkt;{POINT}\n\nBeginn der Messreihe;Ende der Messreihe;Messwert in kWh",
        f"{S};{E};{{v}}",
        "utf-16-le",
    ),
    "graz": Export(
        "Ablesezeitpunkt;Verbrauch Gesamt - 1.8.0;Status Gesamt - 1.8.0",
        "{e:%Y-%m-%dT%H:%M:%S.000%z};{v};VAL",
    ),
    "ikb": Export(f'"Datum","{POINT} ab 01.01.2025 00:15"', f'"{E}","{{point}}"'),
    "kufstein": Export(f"Datum;{POINT} (Verbrauch - Einheit kWh)", f"{S} - {E};{{v}}", "xlsx", 60),
    "eww": Export(
        "BeginDate;EndDate;Netz (1-1:1.9.0 P.01);Status;Unit", f"{S};{E};{{v}};gemessen;kWh", "xlsx"
    ),
    "ebner": Export(
        f"Zeitstempel String;Obiscode;Wert (kWh)\nZählpunkt: {POINT}", f"{E};1.8.0;{{v}}\n{E};2.8.0;7", "xlsx"
    ),
    "kwg": Export("Lastprofil\nkWh\nDatum;Daten 1", f"{E};{{v}}", "xlsx", 60),
    "klagenfurt": Export(
        "Typ;Anlage;Zähler;Zählpunkt;OBIS-Code;DatumUhrzeit;Verbrauch;Einheit",
        f"Strom;1;2;{POINT};1-1:1.8.0;{S};{{v}};kWh",
        "cp1252",
    ),
    "own": Export("metering_point,start,kwh", f"{POINT},{{s:%Y-%m-%dT%H:%M%z}},{{point}}"),
    "own-german": Export("Werte 2025\nZählpunkt;Beginn;Verbrauch (kWh)", f"{POINT};{S};{{v}}", "utf-16"),
    "own-workbook": Export("Zählpunkt;Beginn;kWh", f"{POINT};{S};{{v}}", "xlsx"),
}


def intervals(day, minutes=15):
    """Each interval's start and end, in Vienna's time."""
    start, stop = (datetime.combine(day + timedelta(n), time(), VIENNA).astimezone(UTC) for n in (0, 1))
    step = timedelta(minutes=minutes)
    edges = [(start + n * step).astimezone(VIENNA) for n in range((stop - start) // step + 1)]
    return list(pairwise(edges))


def lines(export, day, watt_hours, *, naive_ends=False):
    """With `naive_ends`, an end is the start plus the length, as if the clocks never changed."""
    written = []
    for (start, end), value in zip(intervals(day, export.minutes), watt_hours, strict=False):
        kwh = "" if value is None else Decimal(value).scaleb(-3)
        end = start + timedelta(minutes=export.minutes) if naive_ends and "%z" not in export.row else end
        v, p = (str(number).replace(".", ",") for number in (kwh, kwh * 4))
        written.append(
            export.row.format(s=start, e=end, last=end - timedelta(seconds=1), v=v, p=p, point=kwh)
        )
    return written


def saved(export, rows):
    text = "\n".join([export.head, *rows]) + "\n"
    if export.encoding != "xlsx":
        return text.encode(export.encoding)
    return workbook([[typed(cell) for cell in line.split(";")] for line in text.splitlines()])


def typed(cell):
    """What a spreadsheet makes of a text."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        try:
            return datetime.strptime(cell + "Z", "%d.%m.%Y %H:%M%z").replace(tzinfo=None)
        except ValueError:
            return cell


def workbook(rows):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "dd.mm.yyyy hh:mm"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return out.getvalue()
