from django.db.models import Q

from contracts.agreements.models import Contract


def lock_contracts_with(condition: Q) -> None:
    """For a change that many bills rest on. In the order of ids, as a bill run takes them."""
    contracts = Contract.including_void.filter(condition).order_by("pk")
    list(contracts.select_for_update(no_key=True, of=["self"]).values_list("pk"))
