from django.contrib.auth.models import AnonymousUser
from django.db.models import QuerySet

from contracts.agreements.models import Contract
from contracts.document_store.models import Document
from contracts.users.models import User
from exchange.correspondence.models import Mail


def sees_everyone(user: User | AnonymousUser) -> bool:
    """A sales partner's staff do not, so they get no print batch and no mail without a contract."""
    return isinstance(user, User) and user.is_staff and not user.partners.exists()


def visible_documents(user: User | AnonymousUser) -> QuerySet[Document]:
    if sees_everyone(user):
        return Document.objects.all()
    return Document.objects.filter(contract__in=Contract.objects.visible_to(user))


def visible_mails(user: User | AnonymousUser) -> QuerySet[Mail]:
    if sees_everyone(user):
        return Mail.objects.all()
    return Mail.objects.filter(contract__in=Contract.objects.visible_to(user))
