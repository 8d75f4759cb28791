from collections.abc import Iterator

from django.utils.translation import gettext as _

from billing.invoicing import write_offs
from billing.payments import returns
from billing.payments.account_status import disputes_in_force
from billing.payments.models import CreditRequest, DunningCase, Order
from billing.payments.queries import overdue_in
from common.framework.formats import euro, short_date, translated
from common.money import total
from web.office.banners.base import Banner, Case, Weight

_MOST_OF_A_KIND = 3


def arrears(case: Case) -> Iterator[Banner]:
    amount = overdue_in(case.account, on=case.on)
    dunning = case.contract.dunning_cases.filter(closed_on=None).first()
    if not (amount or dunning):
        return
    title = _("%s overdue") % euro(amount) if amount else _("Dunning is under way")
    buttons = case.steps("cash-payment", "payment-plan", "dunning-block")
    if dunning is None:
        yield Banner(Weight.URGENT, title, _("No dunning case is open."), buttons)
        return
    texts = {
        DunningCase.Stage.REMINDED: _("The first reminder was sent, with time until %s."),
        DunningCase.Stage.WARNED: _("The last reminder was sent, with time until %s."),
        DunningCase.Stage.EXHAUSTED: _("Both deadlines were missed, the last on %s."),
    }
    if dunning.stage == DunningCase.Stage.EXHAUSTED:
        buttons += case.steps("end-for-arrears", "hand-over", "write-off")
    buttons += case.steps("withdraw-reminder", of=dunning)
    text = texts[DunningCase.Stage(dunning.stage)] % short_date(dunning.deadline)
    yield Banner(Weight.GRAVE, title, text, buttons, case.url(dunning))


def collection(case: Case) -> Iterator[Banner]:
    for handover in case.contract.handovers.running().order_by("pk"):
        text = _("%(amount)s was handed over on %(day)s. It is neither debited nor dunned here.") % {
            "amount": euro(handover.amount),
            "day": short_date(handover.handed_on),
        }
        buttons = case.steps("agency-payment", "end-hand-over", "write-off")
        yield Banner(Weight.GRAVE, _("With the collection agency %s") % handover.agency, text, buttons)


def write_off(case: Case) -> Iterator[Banner]:
    if entries := list(write_offs.standing([case.contract.pk])):
        title = _("%s written off") % euro(-total(entry.amount for entry in entries))
        text = _("Last on %s. A payment revives the claim.") % short_date(entries[-1].day)
        yield Banner(Weight.NOTABLE, title, text, case.steps("undo-write-off"))


def plan(case: Case) -> Iterator[Banner]:
    if not (progress := case.account.progress):
        return
    text = ""
    if part := progress.next_rate():
        text = _("The next part, %(amount)s, is due on %(day)s.") % {
            "amount": euro(part[1]),
            "day": short_date(part[0]),
        }
    title = _("Payment plan: %(left)s of %(total)s is left") % {
        "left": euro(progress.remaining),
        "total": euro(progress.plan.total + progress.excess),
    }
    buttons = case.steps("change-payment-plan", "end-payment-plan")
    yield Banner(Weight.NOTABLE, title, text, buttons, case.url(progress.plan))


def blocks(case: Case) -> Iterator[Banner]:
    for block in disputes_in_force(case.on).filter(contract=case.contract).order_by("pk"):
        title = _("Dunning block since %s") % short_date(block.opened_on)
        until = _("It is lifted from %s.") % short_date(block.ends_on) if block.ends_on else ""
        text = f"{block.reason.rstrip('.')}. {until}".strip()
        yield Banner(Weight.NOTABLE, title, text, case.steps("lift", of=block), case.url(block))


def returned_orders(case: Case) -> Iterator[Banner]:
    """Those whose item is still open."""
    account = case.account
    still_open = {item.pk for item in account.items if not item.in_transit}
    orders = [order for order in account.returned if account.lineage.current([order.item_id]) & still_open]
    for order in orders[-_MOST_OF_A_KIND:]:
        debit = _("A debit of %(amount)s came back on %(day)s")
        payout = _("A payout of %(amount)s came back on %(day)s")
        title = (debit if order.is_debit else payout) % {
            "amount": euro(abs(order.amount)),
            "day": short_date(order.returned_on or order.day),
        }
        buttons = [*case.steps("try-again", of=order), *case.steps("bank-account")]
        yield Banner(
            Weight.URGENT, title, f"{returns.described(order.return_reason)}.", buttons, case.url(order)
        )


def mandate(case: Case) -> Iterator[Banner]:
    account, contract = case.account, case.contract
    if not account.items and (contract.void or contract.period.last < case.on):
        return
    held, buttons = account.mandate, []
    if held and held.suspended_on and account.direct_debit:
        title = _("The customer's bank has blocked our debits since %s") % short_date(held.suspended_on)
        order = held.orders.filter(state=Order.State.RETURNED).order_by("pk").last()
        text = _("Open amounts are asked for by transfer.")
        buttons = case.steps("resume", of=order) if order else []
    elif account.obstacle:
        title, text = _("The bank account cannot be used"), translated(account.obstacle)
    elif account.feeds_in and not held and contract.start <= case.on:
        title, text = _("There is no bank account"), _("Credits cannot be paid out.")
    elif (
        account.direct_debit
        and not account.feeds_in
        and not account.is_debited
        and contract.signed <= case.on
    ):
        title, text = _("There is no valid mandate"), _("Open amounts are asked for by transfer.")
    else:
        return
    yield Banner(Weight.URGENT, title, text, [*buttons, *case.steps("bank-account")])


def approvals(case: Case) -> Iterator[Banner]:
    waiting = case.contract.credit_requests.filter(state=CreditRequest.State.WAITING)
    for credit in waiting.select_related("entered_by").order_by("pk")[:_MOST_OF_A_KIND]:
        title = _("A goodwill credit of %s waits for a second person") % euro(credit.amount)
        text = f"{credit.text} ({credit.entered_by}, {short_date(credit.entered_on)})"
        yield Banner(
            Weight.URGENT, title, text, case.steps("approve", "decline", of=credit), case.url(credit)
        )
