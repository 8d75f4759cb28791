from django.db.models import QuerySet

from common.framework.personal_data import ERASED, Stage, delete, holds, holds_nothing, of_contract, overwrite
from exchange.price_notices.models import NewCustomersOnly, TextMessage


def _blank(texts: QuerySet[TextMessage]) -> None:
    delete(texts.exclude(state=TextMessage.State.SENT))  # or they would be tried without a number
    overwrite(to="", text=ERASED, error="")(texts)


holds(TextMessage, of_contract(), Stage.ERASURE, _blank)
holds_nothing(NewCustomersOnly)
