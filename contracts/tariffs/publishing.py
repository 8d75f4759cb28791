from collections.abc import Iterable

from django.db import transaction

from contracts.tariffs.models import Tariff


@transaction.atomic
def mark_public(tariff_ids: Iterable[int], *, is_public: bool) -> int:
    """Returns how many changed. Each is saved, since its history tells the caches."""
    tariffs = Tariff.objects.filter(pk__in=tariff_ids).exclude(is_public=is_public).select_for_update()
    for tariff in tariffs:
        tariff.is_public = is_public
        tariff.save(update_fields=["is_public"])
    return len(tariffs)
