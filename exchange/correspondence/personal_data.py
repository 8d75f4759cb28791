from collections.abc import Iterator
from datetime import date

from django.db.models import Q

from common.framework.personal_data import (
    ERASED,
    Obstacle,
    Person,
    Stage,
    books_kept_since,
    delete,
    delete_files,
    expiry,
    holds,
    holds_nothing,
    obstacle,
    of_contract,
    overwrite,
)
from common.messages import message
from common.periods import midnight, years_after
from contracts.agreements.models import Customer
from contracts.document_store.models import Document
from contracts.sharing.models import Invitation
from exchange.correspondence.models import Letter, Mail, PrintBatch

_YEARS_FOR_MAILS_WITHOUT_CONTRACT = 1


def _without_contract(person: Person) -> Q:
    """The portal's mails to any address that the customer has had, and those to their guests."""
    customer = Customer.objects.get(pk=person.customer_id)
    own_ids = [customer.pk, *customer.duplicates.values_list("pk", flat=True)]
    known = {*Customer.history.filter(id__in=own_ids).values_list("email", flat=True), customer.email}
    known.add(customer.user.email if customer.user else "")
    others = Customer.objects.exclude(pk__in=own_ids)
    # At an address that another customer has, nothing tells whose mails they are.
    own = {address.lower() for address in known if not others.filter(email__iexact=address).exists()}
    theirs = Q(to__in=own)
    for guest, code in Invitation.objects.filter(invited_by=customer).values_list("email", "code"):
        theirs |= Q(to=guest.lower(), body__contains=code)
    return theirs & (Q(key__startswith="portal:") | Q(key__startswith="login:")) & Q(contract=None)


holds(Mail, of_contract(), Stage.ERASURE, overwrite(to="", subject=ERASED, body="", error=""))
# Their texts hold links that open a login.
holds(Mail, _without_contract, Stage.ERASURE, delete, withheld=["body"])
holds(Letter, of_contract("document__contract"))
holds_nothing(PrintBatch)


@obstacle
def _unsent(person: Person, on: date) -> Iterator[Obstacle]:
    mails = Mail.objects.filter(state__in=[Mail.State.WAITING, Mail.State.FAILED])
    unprinted = Document.objects.filter(letters__isnull=False, letters__batch=None)
    for rows in (mails, unprinted):
        for number in rows.filter(contract__in=person.contract_ids).values_list(
            "contract__number", flat=True
        ):
            yield Obstacle(message("Contract %(contract)s has mail that is not sent yet", contract=number))


@expiry
def _old_post(on: date) -> None:
    batches = PrintBatch.objects.filter(created_at__lt=midnight(books_kept_since(on))).exclude(path="")
    delete_files(batches.values_list("path", flat=True))
    batches.update(path="")
    before = midnight(years_after(on, -_YEARS_FOR_MAILS_WITHOUT_CONTRACT))
    delete(Mail.objects.filter(contract=None, queued_at__lt=before))
