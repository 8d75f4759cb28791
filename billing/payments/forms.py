import re
import uuid
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.html import escape
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import LedgerEntry
from billing.payments import returns, sepa
from billing.payments.batch_reversals import Batch
from billing.payments.labels import entry_label
from billing.payments.models import BankTransaction, Order
from common.framework import formats
from common.framework.fields import IdentifierFormField
from common.framework.forms import DayField, NumberField
from common.framework.validators import validate_bic, validate_iban
from common.identifiers import compact
from common.legal_periods import JUSTIFIED_PAYMENT_PLAN, PAYMENT_PLAN
from common.money import total
from contracts.agreements.models import Contract, Mandate

MOST_SHARES = 6
_SHORT_NUMBER = re.compile(r"([A-Z])([0-9]{1,5})")


class EuroField(NumberField):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_value=Decimal("0.01"), max_digits=11, decimal_places=2, **options)


class ContractField(forms.CharField):
    def clean(self, value: Any) -> Contract | None:
        if not (number := super().clean(value)):
            return None
        packed = compact(number)
        short = _SHORT_NUMBER.fullmatch(packed)
        for spelling in (number, packed, *([f"{short[1]}{short[2]:0>6}"] if short else [])):
            if contract := Contract.objects.filter(number=spelling).first():
                return contract
        raise forms.ValidationError(_("There is no contract with this number."))


def _entry_label(entry: LedgerEntry, amount: Decimal) -> str:
    return f"{formats.short_date(entry.day)}, {entry_label(entry)}: {formats.euro(abs(amount))}"


class EntryField(forms.ModelChoiceField[LedgerEntry]):
    def label_from_instance(self, obj: LedgerEntry) -> str:
        return _entry_label(obj, obj.amount)


class OpenItemsField(forms.ModelMultipleChoiceField[LedgerEntry]):
    widget = forms.CheckboxSelectMultiple

    def label_from_instance(self, obj: LedgerEntry) -> str:
        return _entry_label(obj, obj.open_item.amount)


class BicField(IdentifierFormField):
    def __init__(self) -> None:
        super().__init__(
            label=_("BIC"),
            required=False,
            max_length=11,
            validators=[validate_bic],
            help_text=_("Only for an account outside the EEA, such as a Swiss or British one."),
        )


def check_reach(form: forms.BaseForm) -> None:
    """Refuses the form's `iban` and `bic` if SEPA cannot reach that account."""
    iban, bic = form.cleaned_data.get("iban"), form.cleaned_data.get("bic")
    if iban and bic is not None and (cause := sepa.out_of_reach(iban, bic)):
        form.add_error("bic" if iban[:2] in sepa.COUNTRIES else "iban", formats.translated(cause))


class AccountForm(forms.Form):
    holder = forms.CharField(label=_("Account holder"), max_length=200)
    iban = IdentifierFormField(label=_("IBAN"), max_length=34, validators=[validate_iban])
    bic = BicField()
    direct_debit = forms.BooleanField(
        label=_("The customer has signed a mandate for direct debit"),
        required=False,
        help_text=_("Without it, the account is used for credits only. The base price may depend on it."),
    )

    def __init__(self, *args: Any, current: Mandate | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        if current:
            self.fields["iban"].help_text = escape(gettext("Until now: %s") % formats.iban(current.iban))

    def clean(self) -> None:
        check_reach(self)


class PlanForm(forms.Form):
    months = forms.IntegerField(
        label=_("Number of months"), min_value=2, max_value=JUSTIFIED_PAYMENT_PLAN.months
    )
    first_due = DayField(label=_("First part due on"))
    by_debit = forms.BooleanField(label=_("Collect by direct debit"), required=False)
    justification = forms.CharField(max_length=200, required=False)

    def __init__(self, *args: Any, is_debited: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["justification"].label = _("Grounds for more than %s months") % PAYMENT_PLAN.months
        if not is_debited:
            del self.fields["by_debit"]


class EndPlanForm(forms.Form):
    in_error = forms.BooleanField(
        label=_("It was granted in error"),
        required=False,
        help_text=_("Then it uses up none of the customer's rights, and a plan that it replaced runs again."),
    )

    def __init__(self, *args: Any, is_taken_back: bool = False, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["in_error"].initial = self.fields["in_error"].disabled = is_taken_back


class WithdrawReminderForm(forms.Form):
    only_the_last = forms.BooleanField(
        label=_("The first reminder was right, and keeps its fee"), required=False
    )

    def __init__(self, *args: Any, has_two: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        if not has_two:
            del self.fields["only_the_last"]


class BlockForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=200)
    ends_on = DayField(label=_("Lifted from"), required=False, help_text=_("Empty: until you lift it."))

    def __init__(self, *args: Any, entries: QuerySet[LedgerEntry], **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["items"] = OpenItemsField(
            entries,
            label=_("Disputed items"),
            required=False,
            help_text=_("With none chosen, the block covers the whole contract, future instalments too."),
        )


class CashForm(forms.Form):
    amount = EuroField(label=_("Amount in euros"))
    receipt = forms.CharField(label=_("Receipt number"), max_length=40)
    day = DayField(label=_("Received on"))

    def __init__(self, *args: Any, balance: Decimal | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        if balance is not None:
            self.fields["amount"].help_text = gettext("The balance is %s.") % formats.euro(balance)


class ChargeForm(forms.Form):
    amount = EuroField(label=_("Amount in EUR, gross"), max_value=10_000)
    has_vat = forms.BooleanField(
        label=_("It contains VAT"), required=False, help_text=_("Damages and reminder fees contain none.")
    )
    text = forms.CharField(label=_("Reason, as the customer will see it"), max_length=200)
    key = forms.UUIDField(widget=forms.HiddenInput, initial=uuid.uuid4)


class CancelForm(forms.Form):
    """Without `entries` there is nothing to ask."""

    reason = forms.CharField(label=_("Reason, as the customer will see it"), max_length=200)

    def __init__(self, *args: Any, entries: QuerySet[LedgerEntry] | None, **options: Any) -> None:
        super().__init__(*args, **options)
        if entries is None:
            self.fields = {}
        else:
            self.fields = {"entry": EntryField(entries, label=_("What is cancelled")), **self.fields}


class ArrearsForm(forms.Form):
    posted_on = DayField(
        label=_("Registered letter posted on"), help_text=_("The day on the post office's receipt.")
    )
    last_day = DayField(label=_("Last day of supply"))


class DueByForm(forms.Form):
    due_by = DayField(
        label=_("Due by"), help_text=_("The bank executes it on this day, or the next banking day.")
    )


class RejectForm(forms.Form):
    reason = forms.ChoiceField(
        label=_("Reason"),
        choices=lambda: [(code, returns.described(code)) for code in returns.REASONS],
        initial="MS03",
    )


class TakeOutForm(forms.Form):
    """A payout is always left to the next run."""

    then = forms.ChoiceField(
        label=_("What then?"),
        widget=forms.RadioSelect,
        initial="again",
        choices=[
            ("again", _("The next run orders what is still open")),
            ("transfer", _("A letter asks the customer to transfer it")),
            ("block", _("A dunning block holds it until it is cleared up")),
        ],
    )

    def __init__(self, *args: Any, is_debit: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        if not is_debit:
            del self.fields["then"]


class BatchForm(forms.Form):
    """Cleans to `batch`, one of those offered."""

    batch = forms.ChoiceField(label=_("It reverses"), widget=forms.RadioSelect)

    def __init__(self, *args: Any, offered: Sequence[Batch], **options: Any) -> None:
        super().__init__(*args, **options)
        self.offered = {batch.name: batch for batch in offered}
        field = self.fields["batch"]
        if isinstance(field, forms.ChoiceField):
            field.choices = [(name, _batch_label(batch)) for name, batch in self.offered.items()]

    def clean_batch(self) -> Batch:
        return self.offered[self.cleaned_data["batch"]]


def _batch_label(batch: Batch) -> str:
    values = {"count": batch.count, "day": formats.short_date(batch.first_day), "file": batch.file}
    return gettext("%(count)s orders of %(day)s, from the file %(file)s") % values


class NoteForm(forms.Form):
    note = forms.CharField(label=_("What is it?"), max_length=200)


class GapForm(forms.Form):
    note = forms.CharField(label=_("Why is no payment missing?"), max_length=200)


class ReversalForm(forms.Form):
    """Cleans to `original`, one of the transactions offered."""

    original = forms.TypedChoiceField(label=_("It reverses"), widget=forms.RadioSelect, coerce=int)

    def __init__(self, *args: Any, offered: Sequence[BankTransaction], **options: Any) -> None:
        super().__init__(*args, **options)
        self.offered = {one.pk: one for one in offered}
        field = self.fields["original"]
        if isinstance(field, forms.ChoiceField):
            field.choices = [(one.pk, _transaction_label(one)) for one in offered]

    def clean_original(self) -> BankTransaction:
        return self.offered[self.cleaned_data["original"]]


def _transaction_label(transaction: BankTransaction) -> str:
    parts = (str(transaction), transaction.searched_text[:80], transaction.get_state_display())
    return " · ".join(filter(None, parts))


class AssignForm(forms.Form):
    suggested = forms.TypedChoiceField(
        label=_("Suggestions"), required=False, widget=forms.RadioSelect, coerce=int, empty_value=None
    )
    other = ContractField(label=_("Or another contract's number"), required=False)

    def __init__(self, *args: Any, suggestions: Sequence[tuple[int, str]], **options: Any) -> None:
        super().__init__(*args, **options)
        field = self.fields["suggested"]
        if suggestions and isinstance(field, forms.ChoiceField):
            field.choices = suggestions
        else:
            del self.fields["suggested"]
            self.fields["other"].label = _("Contract number")

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        contract = data.get("other") or Contract.objects.filter(pk=data.get("suggested") or 0).first()
        if not (contract or self.errors):
            raise forms.ValidationError(_("Please choose a contract."))
        return {"contract": contract}


class SplitForm(forms.Form):
    """Cleans to `shares`, the amounts by contract."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for n in range(1, MOST_SHARES + 1):
            self.fields[f"contract_{n}"] = ContractField(label=_("Contract %s") % n, required=n <= 2)
            self.fields[f"amount_{n}"] = EuroField(label=_("Amount %s, in euros") % n, required=n <= 2)

    def clean(self) -> dict[str, Any]:
        data, numbers = self.cleaned_data, range(1, MOST_SHARES + 1)
        rows = [(data.get(f"contract_{n}"), data.get(f"amount_{n}")) for n in numbers]
        if not self.errors and any(bool(contract) != bool(amount) for contract, amount in rows):
            raise forms.ValidationError(_("Each share needs a contract and an amount."))
        return {"shares": {one: total(a for c, a in rows if c == one and a) for one, _amount in rows if one}}


class OrderForm(forms.Form):
    order = forms.ModelChoiceField(
        Order.objects.all(),
        label=_("The order's end-to-end ID"),
        to_field_name="end_to_end_id",
        widget=forms.TextInput,
        error_messages={"invalid_choice": _("There is no order with this ID.")},
    )
