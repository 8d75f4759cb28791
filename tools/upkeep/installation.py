from django.core.management import call_command
from django.db import transaction

from billing.accounting.chart import load_default_accounts
from bonuses.catalogue import load_benefits
from contracts.tariffs.catalogue import give_sample_details, load_catalogue, stay_bare
from exchange.product_sheets.catalogue import load_sheets
from web.office.roles import make_roles


def initialise(*, sample: bool = False, bare: bool = False) -> None:
    """Migrates and loads the catalogue: once `bare`, for ever without the examples. Safe to repeat."""
    call_command("migrate", interactive=False, verbosity=0)
    with transaction.atomic():
        if bare:
            stay_bare()
        load_catalogue()
        load_benefits()
        load_sheets()
        load_default_accounts()
        make_roles()
        if sample:
            give_sample_details()
