"""The grid area of a site. A postcode only suggests it; a metering point names its operator."""

import csv
from collections.abc import Collection
from functools import cache
from pathlib import Path

from stdnum.at import postleitzahl

from contracts.tariffs.models import GridArea


def area_of_postcode(postcode: str, areas: Collection[GridArea]) -> GridArea | None:
    """A city or valley that is an area of its own, or else the area of the federal state."""
    own = {row["area"] for row in _ranges() if row["first"] <= postcode <= row["last"]}
    state = postleitzahl.info(postcode).get("region")
    return next((area for area in areas if area.code in own), None) or next(
        (area for area in areas if area.state == state and not _is_enclave(area)), None
    )


def area_of_metering_point(number: str, areas: Collection[GridArea]) -> GridArea | None:
    for area in areas:
        if any(number.startswith(prefix) for prefix in area.operator_numbers.replace(",", " ").split()):
            return area
    return None


def _is_enclave(area: GridArea) -> bool:
    return any(row["area"] == area.code for row in _ranges())


@cache
def _ranges() -> list[dict[str, str]]:
    with (Path(__file__).parent / "data" / "postcodes.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
