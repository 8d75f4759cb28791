"""ebUtilities MasterData: a grid operator's facts about a metering point."""

from datetime import date

from common.messages import message
from common.readers import ebutilities, xml
from common.readers.meters.labels import usable_metering_point
from common.readers.results import Direction, MasterData
from common.tables import BadFileError, Cell, Choice, Clues, Day, Fault, Text, WholeNumber

_DEVICE_TYPES = Choice(["NONSMART", "IMN", "DSZ", "IMS", "IME", "LPZ", "PAUSCHAL"])
_RECIPIENTS = Choice(["CUSTOMER", "SUPPLIER"])
_DIRECTIONS = Choice({Direction.CONSUMPTION: [], Direction.FEED_IN: ["GENERATION"]})


class _SchemaDate(Day):
    """A date that may carry an offset, as in 2025-07-09+02:00."""

    def parse(self, cell: Cell, clues: Clues) -> date:
        return super().parse(str(cell)[:10], clues)


def read(root: xml.Element) -> MasterData:
    faults: list[Fault] = []
    warnings = ebutilities.header_warnings(root)
    facts = "ProcessDirectory/MeteringPointData"
    recipient = xml.value(root, "ProcessDirectory/BillingData/GridInvoiceRecipient", _RECIPIENTS, faults)
    if root.find(facts) is None and recipient is None:
        warnings.append(message("The message says nothing about the meter, its profile or its forecast."))
    direction = xml.value(root, f"{facts}/EnergyDirection", _DIRECTIONS, faults)
    found = MasterData(
        source="ebUtilities MasterData",
        metering_point=usable_metering_point(ebutilities.metering_point(root)),
        day=xml.value(root, "ProcessDirectory/ProcessDate", _SchemaDate(), faults),
        profile=xml.value(root, f"{facts}/LoadProfileType", Text(max_length=10), faults),
        device_type=xml.value(root, f"{facts}/DeviceType", _DEVICE_TYPES, faults),
        annual_kwh=xml.value(root, f"{facts}/ForecastConsumption", WholeNumber(minimum=0), faults),
        direction=Direction(direction) if direction else None,
        warnings=warnings,
        grid_invoice_recipient=recipient,
    )
    if faults:
        raise BadFileError(faults)
    return found
