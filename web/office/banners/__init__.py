"""What is out of the ordinary about a contract, with the steps that decide it."""

from web.office.banners import billing, money, people
from web.office.banners.base import Banner, Case

# Each with the right that it takes to see it. Among banners of one weight, this is their order.
_SOURCES = [
    (people.death, "contracts.view_note"),
    (money.collection, "billing.view_ledgerentry"),
    (money.arrears, "payments.view_dunningcase"),
    (people.withdrawal, "storefront.view_withdrawal"),
    (people.notes, "contracts.view_note"),
    (money.returned_orders, "payments.view_order"),
    (money.mandate, "contracts.view_mandate"),
    (billing.holds, "billing.view_hold"),
    (billing.flags, "billing.view_invoice"),
    (billing.address, "billing.view_invoice"),
    (money.approvals, "payments.view_creditrequest"),
    (money.write_off, "billing.view_ledgerentry"),
    (money.blocks, "payments.view_dispute"),
    (money.plan, "payments.view_paymentplan"),
    (people.made_in_error, "contracts.view_contract"),
    (people.succession, "contracts.view_note"),
]


def banners_of(case: Case) -> list[Banner]:
    """The worst first."""
    found = (banner for source, permission in _SOURCES if case.may(permission) for banner in source(case))
    return sorted(found, key=lambda banner: banner.weight)
