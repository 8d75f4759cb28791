from enum import StrEnum

from common.messages import Message


class Reason(StrEnum):
    """Why a bill waits. Where several apply, the first is given."""

    MISSING_CONSUMPTION = "missing_consumption"
    IMPLAUSIBLE_CONSUMPTION = "implausible_consumption"
    MISSING_PRICE = "missing_price"
    MISSING_RATE = "missing_rate"
    MISSING_ISSUER = "missing_issuer"
    ERROR = "error"


class CannotBillError(Exception):
    """The bill could not be right. `detail` names what is missing."""

    def __init__(self, reason: Reason, detail: Message) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return str(self.detail)
