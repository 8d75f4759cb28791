"""The staff's roles. `init` sets their rights anew each time; for other rights, make a group of your own."""

from collections.abc import Iterable
from fnmatch import fnmatch

from django.contrib.auth.models import AnonymousUser, Group, Permission

from zaehlwerk.users.models import User

BUSINESS_APPS = [
    *("accounting", "billing", "bonuses", "contracts", "correspondence", "documents", "imports", "metering"),
    *("notices", "office", "payments", "portal", "storefront", "sharing", "sheets", "tariffs"),
]
VIEW_ALL = [f"{app}.view_*" for app in BUSINESS_APPS]

_SERVICE = [
    *(
        "contracts.add_contract",
        "contracts.change_contract",
        "contracts.change_customer",
        "contracts.add_note",
    ),
    *("contracts.*_mandate", "metering.add_*", "metering.change_*", "billing.add_instalmentplan"),
    *(
        "bonuses.*_purchase",
        "bonuses.*card",
        "bonuses.add_waiver",
        "bonuses.change_bonusaccount",
        "sharing.*",
        "portal.*",
        "storefront.*",
        "notices.*",
    ),
    *("documents.*", "correspondence.*", "payments.*_paymentplan", "payments.*_dispute"),
]

PARTNER = "Sales partner"

ROLES = {
    "Customer service": [*VIEW_ALL, *_SERVICE, "contracts.delete_customer"],
    "Billing": [
        *VIEW_ALL,
        *_SERVICE,
        *("billing.*", "tariffs.*", "sheets.*", "bonuses.*", "imports.*", "metering.*", "office.*"),
        "contracts.add_pricenotice",
    ],
    "Accounting": [
        *VIEW_ALL,
        *(
            "payments.*",
            "accounting.*",
            "bonuses.export_bonuses",
            "billing.add_ledgerentry",
            "imports.add_fileimport",
        ),
        *("contracts.*_mandate", "contracts.add_note", "documents.*", "correspondence.*"),
    ],
    "Read-only": VIEW_ALL,
    # Their lists, search and exports are limited by `Contract.objects.visible_to`.
    PARTNER: [
        *("contracts.view_customer", "contracts.view_contract", "bonuses.view_*", "bonuses.export_bonuses"),
        *("bonuses.*_purchase", "bonuses.*card", "bonuses.add_waiver"),
    ],
}


def make_roles() -> None:
    permissions = list(
        Permission.objects.select_related("content_type").exclude(codename__contains="historical")
    )
    for name, patterns in ROLES.items():
        group, _ = Group.objects.get_or_create(name=name)
        group.permissions.set([permission for permission in permissions if _fits(permission, patterns)])


def lacks_its_partner(user: User | AnonymousUser) -> bool:
    """Without a partner, nothing would limit which customers this role sees."""
    return User.objects.filter(pk=user.pk or 0, groups__name=PARTNER, partners=None).exists()


def _fits(permission: Permission, patterns: Iterable[str]) -> bool:
    return any(fnmatch(f"{permission.content_type.app_label}.{permission.codename}", p) for p in patterns)
