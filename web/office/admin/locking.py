"""For the admin's plain forms whose rows bills rest on."""

from typing import Any

from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest

from common.framework.admin import M, MasterDataAdmin
from contracts.agreements.book_lock import lock_contracts_with


class LockingAdmin(MasterDataAdmin[M]):
    """Waits for a bill run that has the row's contracts, so that its invoices see the change or are flagged.

    A stored row is read anew once they are held.
    """

    def contracts_of(self, row: M) -> Q:
        """A condition on `Contract`. All of them, unless a subclass knows better."""
        return Q()

    def changeform_view(
        self, request: HttpRequest, object_id: str | None = None, *args: Any, **kwargs: Any
    ) -> Any:
        with transaction.atomic():
            self._lock_stored(request, object_id)
            return super().changeform_view(request, object_id, *args, **kwargs)

    def delete_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        with transaction.atomic():
            self._lock_stored(request, object_id)
            return super().delete_view(request, object_id, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: M, form: Any, change: bool) -> None:
        if "_preview" not in request.POST:  # a new row, or one that has moved to other contracts
            lock_contracts_with(self.contracts_of(obj))
        super().save_model(request, obj, form, change)

    def _lock_stored(self, request: HttpRequest, object_id: str | None) -> None:
        if request.method != "POST" or "_preview" in request.POST or not object_id:
            return
        if (row := self.get_object(request, object_id)) and self.has_change_permission(request, row):
            lock_contracts_with(self.contracts_of(row))
