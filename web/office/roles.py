"""The staff's roles. `init` sets their rights anew each time; for other rights, make a group of your own."""

from collections.abc import Iterable
from fnmatch import fnmatch

from django.contrib.auth.models import AnonymousUser, Group, Permission
from django.utils.translation import pgettext_lazy

from contracts.users.models import User

PARTNER = "Sales partner"

# Rights are patterns of `app.codename`, separated by white space.
_VIEW = """
    accounting.view_* billing.view_* bonuses.view_* contracts.view_* correspondence.view_* documents.view_*
    imports.view_* metering.view_* notices.view_* office.view_* payments.view_* portal.view_* retailer.view_*
    sharing.view_* sheets.view_* storefront.view_* tariffs.view_*
"""
_CARDS_AND_PURCHASES = "bonuses.*_purchase bonuses.*card bonuses.add_waiver"
_EVERY_CLERK = f"{_VIEW} contracts.*_mandate contracts.add_note correspondence.* documents.*"
_SERVICE = f"""
    {_EVERY_CLERK} {_CARDS_AND_PURCHASES} bonuses.change_bonusaccount
    contracts.add_contract contracts.change_contract contracts.change_customer contracts.delete_customer
    metering.add_* metering.change_* billing.add_instalmentplan payments.*_paymentplan payments.*_dispute
    notices.* portal.* sharing.* storefront.*
"""

ROLES = {
    "Read-only": _VIEW,
    "Customer service": _SERVICE,
    "Billing": f"""
        {_SERVICE} billing.* bonuses.* contracts.add_pricenotice imports.* metering.* office.* retailer.*
        sheets.* tariffs.*
    """,
    "Accounting": f"""
        {_EVERY_CLERK} accounting.* billing.add_ledgerentry bonuses.export_bonuses imports.add_fileimport
        payments.*
    """,
    # Its lists, search and exports are limited by `Contract.objects.visible_to`.
    PARTNER: f"""
        contracts.view_customer contracts.view_contract bonuses.view_* bonuses.export_bonuses
        {_CARDS_AND_PURCHASES}
    """,
}

LABELS = {
    "Read-only": pgettext_lazy("role", "Read-only"),
    "Customer service": pgettext_lazy("role", "Customer service"),
    "Billing": pgettext_lazy("role", "Billing"),
    "Accounting": pgettext_lazy("role", "Accounting"),
    PARTNER: pgettext_lazy("role", "Sales partner"),
}


def make_roles() -> None:
    permissions = list(
        Permission.objects.select_related("content_type").exclude(codename__contains="historical")
    )
    for name, patterns in ROLES.items():
        group, _ = Group.objects.get_or_create(name=name)
        group.permissions.set(
            [permission for permission in permissions if _fits(permission, patterns.split())]
        )


def lacks_its_partner(user: User | AnonymousUser) -> bool:
    """Without a partner, nothing would limit which customers this role sees."""
    return User.objects.filter(pk=user.pk or 0, groups__name=PARTNER, partners=None).exists()


def _fits(permission: Permission, patterns: Iterable[str]) -> bool:
    return any(fnmatch(f"{permission.content_type.app_label}.{permission.codename}", p) for p in patterns)
