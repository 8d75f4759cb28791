"""The exports of Austrian grid operators' portals, as data.

Columns are named by regular expressions for folded headings: lower case, umlauts as ae, oe and ue, letters
and digits only. The first dialect that fits is taken, so the more particular one stands first.
"""

from dataclasses import dataclass

from common.readers.timetables import Clock, Header


@dataclass(frozen=True)
class Dialect:
    """`values` lists patterns by preference; every column that matches the first to match is a series.

    Unit, direction and metering point come from their columns, else from the value's heading, else from
    the lines above the header.
    """

    operator: str
    clock: Clock
    values: tuple[str, ...]
    needs: tuple[str, ...] = ()  # further headings that tell this dialect from others
    quality: str = "status|qualitaet"
    substitute: str = "ersatzwert"  # anything in it marks the value as a substitute
    unit: str = "einheit"
    point: str = "zaehlpunkt(bezeichnung|nummer)?"
    code: str = "obis(code)?"
    register: str = ""  # an empty value with a status is zero where this has not moved
    tariff_parts: tuple[str, ...] = ()  # added up where the value column is unused
    repeats_autumn_hour: bool = False  # known to; if such a file has the hour once, the other is missing
    lists_skipped_hour: bool = False  # has rows for the hour that spring leaves out
    notes_between_rows: bool = False  # further headers, and lines of text around them

    def value_columns(self, header: Header) -> list[int]:
        """Empty if the header is not this dialect's."""
        if not (self.clock.fits(header) and all(map(header.find, self.needs))):
            return []
        return next(filter(None, map(header.find, self.values)), [])


# A member of an energy community buys from its supplier only what the community did not cover.
_REMAINDER = "(restnetzbezug|restverbrauch)(in)?[0-9]*k?wh"
_ENERGY = "(gemessener?)?(verbrauch|einspeisung|energiemenge|lastgaenge)(in)?[0-9]*(k?wh|kw)"
_LABELLED = (".*restnetzbezugk?wh", ".*(verbrauch|einspeiser|einspeisung)(k?wh|kw)")

DIALECTS = [
    Dialect(
        "Wiener Netze",
        Clock("datum", "zeitvon", to_time_of_day="zeitbis"),
        _LABELLED,
        repeats_autumn_hour=True,
    ),
    Dialect(
        "Wiener Netze",
        Clock("endeablesezeitraum", at_end=True),
        _LABELLED,
        unit="abrechnungsmasseinheit",
    ),
    Dialect(
        "Linz Netz",
        Clock("datumvon", to="datumbis"),
        (_REMAINDER, _ENERGY, "leistunginkw"),
        repeats_autumn_hour=True,
    ),
    Dialect("Netz NÖ", Clock("messzeitpunkt", at_end=True), (_REMAINDER, _ENERGY)),
    Dialect(
        "Energienetze Steiermark",
        Clock(
            "(verbrauchs|statistik|leistungs)zeitraumbeginn",
            to="(verbrauchs|statistik|leistungs)zeitraumende",
        ),
        ("verbrauch|einspeisung|wert", "leistung"),
        needs=("einheit",),
        quality="messwert.*",
    ),
    Dialect("Kärnten Netz", Clock("startdatum", to="enddatum"), ("wert",), needs=("obis", "einheit")),
    Dialect("Kärnten Netz", Clock("datum", "zeit"), ("kwh", "kw")),
    Dialect("Salzburg Netz", Clock("datum(unduhrzeit)?"), (_REMAINDER, _ENERGY), needs=("status",)),
    Dialect("Netz OÖ", Clock("datum"), ("kwh", "kw"), needs=("kw",), repeats_autumn_hour=True),
    Dialect("TINETZ", Clock("datefrom", to="dateto"), ("value[0-9]?",), repeats_autumn_hour=True),
    Dialect("Netz Burgenland", Clock("start", to="ende"), ("(verbrauch|einspeisung)kwh.+",)),
    Dialect("Clam Strom", Clock("start", to="ende"), ("vorschubkwh.*",)),
    Dialect(
        "Netz Burgenland",
        Clock("startdatum", "startuhrzeit", to="enddatum", to_time_of_day="enduhrzeit"),
        (_REMAINDER, _ENERGY),
        repeats_autumn_hour=True,
        notes_between_rows=True,
    ),
    Dialect(
        "Vorarlberg Netz",
        Clock("beginndermessreihe", to="endedermessreihe"),
        ("messwertinkwh", "messwertinkw"),
    ),
    Dialect(
        "Stromnetz Graz",
        Clock("ablesezeitpunkt", at_end=True),
        ("(verbrauch|einspeisung)(gesamt[0-9]*|einheitstarif)",),
        quality="statusgesamt[0-9]*",
        register="zaehlerstand(gesamt[0-9]*|einheitstarif)",
        tariff_parts=("verbrauchhochtarif[0-9]*", "verbrauchniedertarif[0-9]*"),
    ),
    Dialect("IKB", Clock("datum", at_end=True), ("at[0-9x]{6}.*ab[0-9]+",)),
    Dialect("Stadtwerke Kufstein, Hall AG", Clock("datum", ranges=True), (".+einheit(k?wh|kw)",)),
    Dialect("eww Wels", Clock("begindate", to="enddate"), (".*[12]90p01",), unit="unit"),
    Dialect(
        "Ebner Strom",
        Clock("zeitstempelstring", at_end=True),
        ("wertkwh",),
        lists_skipped_hour=True,
        notes_between_rows=True,
    ),
    Dialect("KWG", Clock("datum", at_end=True), ("daten1",)),
    Dialect("Energie Klagenfurt", Clock("datumuhrzeit"), ("verbrauch",), needs=("obiscode", "einheit")),
]
