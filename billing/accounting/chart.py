from collections.abc import Iterable
from pathlib import Path

from billing.accounting.models import Account
from common.messages import RefusedError, message
from contracts.tariffs.catalogue import load_toml


def load_default_accounts() -> None:
    load_toml(Path(__file__).parent / "data" / "accounts.toml", {"accounts": Account})


class Chart:
    def __init__(self, accounts: Iterable[Account] | None = None) -> None:
        """Without `accounts`, today's."""
        accounts = Account.objects.all() if accounts is None else accounts
        self._accounts = {(account.supplier_id, account.purpose): account for account in accounts}

    def account(self, purpose: str, *, supplier_id: int) -> Account:
        found = self._accounts.get((supplier_id, purpose)) or self._accounts.get((None, purpose))
        if found is None:
            raise RefusedError(message("The chart has no account for “%(purpose)s”.", purpose=purpose))
        return found
