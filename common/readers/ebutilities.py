"""What the market messages of ebUtilities have in common."""

from common.identifiers import compact
from common.messages import Message, message
from common.readers import xml


def metering_point(root: xml.Element) -> str:
    return compact(xml.text(root, "ProcessDirectory/MeteringPoint"))


def header_warnings(root: xml.Element) -> list[Message]:
    header = root.find("MarketParticipantDirectory")
    if header is not None and header.get("DocumentMode", "").strip().upper() == "SIMU":
        return [message("The message is marked as a simulation (SIMU). Its values may not be real.")]
    return []
