from contracts.agreements.models import Contract


def lock_contract(contract: Contract) -> None:
    """Waits for a bill run that has the contract, and reads it anew."""
    contract.refresh_from_db(from_queryset=Contract.including_void.select_for_update(no_key=True))
