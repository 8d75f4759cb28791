"""What staff must see to, so that customers are informed in time."""

from datetime import date

from django.db.models import QuerySet

from common.periods import month_start
from contracts.agreements.models import Contract, TermsChange
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Tariff
from engine.price_rules import FuturesMean, IndexChain
from exchange.price_notices.models import TextMessage
from exchange.product_sheets.prices import running_price

WARN_FROM_DAY = 25


def failed_texts() -> QuerySet[TextMessage]:
    return TextMessage.objects.filter(state=TextMessage.State.FAILED)


def prices_awaited(*, on: date, catalogue: Catalogue | None = None) -> list[Tariff]:
    """Late in a month: tariffs in use whose next price is promised in advance and still lacks its values."""
    if on.day < WARN_FROM_DAY:
        return []
    catalogue, month, awaited = catalogue or Catalogue(), month_start(on, 1), []
    in_use = TermsChange.objects.filter(contract__in=Contract.objects.running_on(month)).values("tariff")
    for row in Tariff.objects.filter(pk__in=in_use):
        tariff = catalogue.tariffs[row.pk]
        all_gone = tariff.takeover(row.offered_until) if row.offered_until else None
        if not tariff.versions or (all_gone and all_gone <= month):
            continue
        version = tariff.version_on(month)
        is_promised = isinstance(version.rule, FuturesMean | IndexChain)
        if is_promised and not running_price(version, month, catalogue.reference.market):
            awaited.append(row)
    return awaited
