"""Steps that mend what a contract was promised."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django import forms
from django.db import transaction
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from bonuses.operations import mend_package, renew_terms
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import RefusedError
from contracts.agreements import promises
from contracts.agreements.edits import CHANGED_SINCE
from contracts.agreements.locking import lock_contract
from contracts.tariffs.models import Promise, Tariff
from contracts.tariffs.models.promises import PROMISED
from web.office.admin_actions.preview import ContractStep


class _ForAllForm(forms.Form):
    for_all = forms.BooleanField(
        label=_("Also for all other contracts with the very same promise"), required=False
    )


class _PromiseForm(forms.Form):
    def __init__(self, *args: Any, promise: Promise, **kwargs: Any) -> None:
        initial = {name: getattr(promise, name) for name in PROMISED}
        initial["successor"] = promise.successor.tariff_id if promise.successor else None
        super().__init__(*args, **kwargs)
        self.initial = initial
        for name, field in forms.fields_for_model(
            Promise, fields=PROMISED, localized_fields="__all__"
        ).items():
            stored: Any = Promise._meta.get_field(name)
            field.validators = list(stored.validators)
            self.fields[name] = field
        tariff = promise.tariff
        alike = Tariff.objects.filter(
            supplier=tariff.supplier_id, commodity=tariff.commodity, direction=tariff.direction
        )
        self.fields["successor"] = forms.ModelChoiceField(
            alike.exclude(pk=tariff.pk), label=_("Successor"), required=False
        )
        self.fields["for_all"] = _ForAllForm().fields["for_all"]


class _MendingStep(ContractStep):
    @contextmanager
    def remembering_promises(self, *, for_all: bool) -> Iterator[None]:
        with transaction.atomic():
            lock_contract(self.target)
            before = promises.promises_around(self.target, for_all=for_all)
            yield
            mended = defaultdict(list)
            for (field, pk), promise in promises.promises_around(self.target, for_all=for_all).items():
                if (former := before.get((field, pk), promise)) != promise:
                    mended[field, former, promise].append(pk)
        self.remember(promises=[[*key, ids] for key, ids in mended.items()])


class MendPromise(_MendingStep):
    slug = "mend-promise"
    title = _("Mend the terms promised at signing")
    intro = _("A contract keeps these when its tariff is edited. Change only what was entered wrongly.")
    permission = "tariffs.change_tariff"
    form_class = _PromiseForm
    way_back = Undo("undo-promise")

    @property
    def day(self) -> date:
        """One on which the promise holds."""
        return self.target.start

    def form_options(self) -> dict[str, Any]:
        return {"promise": promises.promised_on(self.target, self.day)}

    def perform(self, data: dict[str, Any]) -> str:
        terms, before = dict(data), promises.promised_on(self.target, self.day).successor
        if (successor := terms.pop("successor")) != (before.tariff if before else None):
            terms["successor"] = Promise.of(successor, as_successor=True) if successor else None
        with self.remembering_promises(for_all=data["for_all"]):
            return _mended(promises.mend_promise(self.target, day=self.day, **terms))


class MendLaterPromise(MendPromise):
    slug = "mend-later-promise"
    title = _("Mend the terms promised at the last change of tariff")

    @property
    def day(self) -> date:
        return self.target.changes.filter(tariff__isnull=False).latest("valid_from").valid_from

    def applies(self) -> bool:
        return self.target.changes.filter(tariff__isnull=False, valid_from__gt=self.target.start).exists()


class MendPackage(_MendingStep):
    slug = "mend-package"
    title = _("Give the bonus package's terms of today")
    intro = _("For a package that was entered wrongly: mend the package first, and then the contract here.")
    permission = "tariffs.change_bonuspackage"
    form_class = _ForAllForm
    way_back = Undo("undo-package")

    def applies(self) -> bool:
        return self.target.bonus_package_id is not None

    def perform(self, data: dict[str, Any]) -> str:
        with self.remembering_promises(for_all=data["for_all"]):
            return _mended(mend_package(self.target, on=self.today, for_all=data["for_all"]))


class RestorePromise(ContractStep):
    """Only the history leads here."""

    slug = "undo-promise"
    title = _("Restore the promised terms")
    intro = _("For every contract that the step has reached, unless its promise was mended again since.")
    permission = MendPromise.permission
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.taking_back is not None

    @transaction.atomic
    def perform(self, data: dict[str, Any]) -> str:
        restored: set[int] = set()
        for field, former, mended, ids in self.taking_back.facts["promises"] if self.taking_back else ():
            restored.update(promises.restore_promise(field, ids, mended=mended, former=former))
        if not restored:
            raise RefusedError(CHANGED_SINCE)
        self.follow(sorted(restored))
        return _mended(len(restored))

    def follow(self, contract_ids: list[int]) -> None:
        pass


class RestorePackage(RestorePromise):
    slug = "undo-package"
    title = _("Restore the bonus package's terms")
    permission = MendPackage.permission

    def follow(self, contract_ids: list[int]) -> None:
        renew_terms(contract_ids, package=self.target.bonus_package, on=self.today)


def _mended(count: int) -> str:
    return gettext("Contracts whose promise was mended: %s.") % count
