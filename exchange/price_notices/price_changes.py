"""Announces a price version to the contracts that it reaches, and takes that back.

The decision is stored first. The letters follow in batches, which any process can take up after a crash.
"""

from collections.abc import Sequence
from datetime import date

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from simple_history.utils import bulk_create_with_history

from billing.invoicing.ledger import lock_contracts
from billing.invoicing.loading import load_contracts
from common import legal_periods as law
from common.framework.bulk import chunks
from common.framework.signals import Change, facts_changed
from common.messages import RefusedError, message
from common.periods import FOREVER, Period
from contracts.agreements.delivery import gets_post
from contracts.agreements.models import Contract, PriceAnnouncement, PriceNotice
from contracts.agreements.price_locks import is_announced
from contracts.document_store.models import Document
from contracts.document_store.store import create_documents
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import PriceVersion
from exchange.price_notices import change_letters
from exchange.price_notices import effects as reaching
from exchange.price_notices.effects import not_yet_told as not_yet_told
from exchange.price_notices.models import NewCustomersOnly

_EXAMINED_FOR_A_WARNING = 100
_PRICES_CHANGED = message("The tariff's prices were changed")


def can_be_announced(version: PriceVersion) -> bool:
    """Whether it follows another version, is not announced, and may reach a contract."""
    earlier = version.tariff.versions.filter(valid_from__lt=version.valid_from)
    return earlier.exists() and standing_announcement(version) is None and not_yet_told(version).exists()


def standing_announcement(version: PriceVersion) -> PriceAnnouncement | None:
    return version.announcements.filter(withdrawn=None).first()


@transaction.atomic
def decide_to_announce(
    version: PriceVersion, *, on: date, reason: str, sphere: str = "", basis: str = ""
) -> PriceAnnouncement:
    """Locks the version. If it is announced already, that announcement looks for untold contracts anew."""
    if not reason.strip():
        raise RefusedError(message("A price change needs its reason"))
    _lock(version)
    announcement = standing_announcement(version) or PriceAnnouncement(
        version=version, announced=on, reason=reason, sphere=sphere, basis=basis
    )
    announcement.written_up_to = 0
    announcement.full_clean()
    announcement.save()
    NewCustomersOnly.objects.filter(version=version).delete()
    return announcement


def can_be_kept_for_new_customers(version: PriceVersion, *, on: date) -> bool:
    """Whether it waits for an announcement that nobody has begun."""
    if is_announced(version) or NewCustomersOnly.objects.filter(version=version).exists():
        return False
    return can_be_announced(version) and _is_awaited(version, Catalogue(), on)


@transaction.atomic
def keep_for_new_customers(version: PriceVersion, *, on: date) -> None:
    """Changes no price: without a notice, a rise reaches no signed contract anyway."""
    _lock(version)
    if is_announced(version):
        raise RefusedError(message("This price version is announced already"))
    NewCustomersOnly.objects.get_or_create(version=version, defaults={"decided": on})


@transaction.atomic
def withdraw_announcement(version: PriceVersion, *, on: date, reason: str) -> PriceAnnouncement:
    """Its notices lapse at once, so the old prices hold. A contract that an objection has ended stays so."""
    _lock(version)
    if not is_announced(version):
        raise RefusedError(message("This price version is not announced"))
    announcement = version.announcements.select_for_update().filter(withdrawn=None).first()
    announcement = announcement or PriceAnnouncement(version=version, announced=on)
    announcement.withdrawn, announcement.withdrawal_reason, announcement.written_up_to = on, reason, 0
    announcement.save()
    version.notices.filter(announcement=None).update(announcement=announcement)  # those of release 0.1
    told = _notices_of(announcement).values_list("contract", flat=True)
    for some in chunks(told, settings.BILLING_BATCH_SIZE):
        lock_contracts(some)
        tell_invoicing(some, since=version.valid_from)
    if version.agreed_indexation:  # or the withdrawn prices would apply without any notice
        version.agreed_indexation = False
        version.save()
    return announcement


@transaction.atomic
def write_batch(announcement_id: int, *, on: date) -> bool:
    """Writes the next letters of an announcement, or of its withdrawal. Returns whether more are left."""
    announcement = PriceAnnouncement.objects.select_for_update().get(pk=announcement_id)
    if (done := announcement.written_up_to) is None:
        return False
    waiting: QuerySet[Contract]
    if announcement.withdrawn:
        waiting = Contract.objects.filter(pk__in=_notices_of(announcement).values("contract")).order_by("pk")
    else:
        waiting = to_tell(announcement.version, on=on)
    ids = list(waiting.filter(pk__gt=done).values_list("pk", flat=True)[: settings.BILLING_BATCH_SIZE])
    if announcement.withdrawn:
        _write_withdrawals(announcement, ids, on=on)
    else:
        _write_notices(announcement, ids, on=on)
    announcement.written_up_to = ids[-1] if len(ids) == settings.BILLING_BATCH_SIZE else None
    announcement.save(update_fields=["written_up_to"])
    return announcement.written_up_to is not None


def unfinished() -> QuerySet[PriceAnnouncement]:
    return PriceAnnouncement.objects.exclude(written_up_to=None).order_by("pk")


def look_for_untold(*, on: date) -> None:
    """Reopens announcements for contracts that were imported, accepted or prolonged since."""
    idle = PriceAnnouncement.objects.filter(withdrawn=None, written_up_to=None)
    idle.filter(version__in=_current_versions(on)).update(written_up_to=0)


def untold_versions(*, on: date) -> list[PriceVersion]:
    """Those that wait for a notice to some contract, or whose letters are not all written."""
    open_letters = {announcement.version for announcement in unfinished().select_related("version")}
    earlier = PriceVersion.objects.filter(tariff=OuterRef("tariff"), valid_from__lt=OuterRef("valid_from"))
    rises = _current_versions(on).filter(Exists(earlier)).select_related("tariff")
    rises = rises.exclude(pk__in=NewCustomersOnly.objects.values("version"))
    catalogue = Catalogue()
    return [*open_letters, *(v for v in rises if v not in open_letters and _is_awaited(v, catalogue, on))]


def draft_letters(
    announcement: PriceAnnouncement, *, on: date, most: int
) -> list[tuple[PriceNotice, Document]]:
    """What the first `most` contracts that may be reached would get. Nothing needs to be saved, or is."""
    ids = to_tell(announcement.version, on=on).values_list("pk", flat=True)[:most]
    return _drafts(announcement, list(ids), on=on)


def _current_versions(on: date) -> QuerySet[PriceVersion]:
    """Those in force, and those to come."""
    later = PriceVersion.objects.filter(
        tariff=OuterRef("tariff"), valid_from__gt=OuterRef("valid_from"), valid_from__lte=on
    )
    return PriceVersion.objects.exclude(Exists(later))


def _is_awaited(version: PriceVersion, catalogue: Catalogue, on: date) -> bool:
    """Looks at the oldest and the newest contracts, since a page cannot price the whole book."""
    tariff = catalogue.tariffs[version.tariff_id]
    *earlier, own = (each for each in tariff.versions if each.valid_from <= version.valid_from)
    is_agreed = not any(each.rise_needs_notice for each in (*earlier[1:], own))
    if is_agreed or not any(own.is_dearer_than(each, feed_in=tariff.feed_in) for each in earlier):
        return False
    untold, half = to_tell(version, on=on).values_list("pk", flat=True), _EXAMINED_FOR_A_WARNING // 2
    ids = {*untold[:half], *untold.reverse()[:half]}
    reaches = [reaching.reach_of(version, account, sent=on) for account in load_contracts(ids, catalogue)]
    if any(reach and reach.needs_notice for reach in reaches):
        return True
    is_undecided = len(ids) == _EXAMINED_FOR_A_WARNING and not any(reaches)
    return is_undecided and standing_announcement(version) is None


def to_tell(version: PriceVersion, *, on: date) -> QuerySet[Contract]:
    return not_yet_told(version).exclude(end__lt=on)


def _drafts(
    announcement: PriceAnnouncement, contract_ids: Sequence[int], *, on: date
) -> list[tuple[PriceNotice, Document]]:
    version, drafts = announcement.version, []
    rows = {row.valid_from: row for row in version.tariff.versions.select_related("series", "base_series")}
    for effect in reaching.effects(version, contract_ids, sent=on):
        assert effect.reach
        contract = effect.account.row
        notice = PriceNotice(
            contract=contract,
            version=version,
            announcement=announcement,
            sent=on,
            effective=effect.reach.effective,
            by_post=gets_post(contract, effect.account.terms, on=on),
        )
        versions = rows[effect.reach.before.version.valid_from], rows[version.valid_from]
        drafts.append((notice, change_letters.announcing(notice, announcement, effect, versions)))
    return drafts


def _write_notices(announcement: PriceAnnouncement, contract_ids: Sequence[int], *, on: date) -> None:
    """No notice is stored without its letter."""
    lock_contracts(contract_ids)
    untold = to_tell(announcement.version, on=on).filter(pk__in=contract_ids)
    if drafts := _drafts(announcement, list(untold.values_list("pk", flat=True)), on=on):
        bulk_create_with_history([notice for notice, _ in drafts], PriceNotice)
        create_documents(letter for _, letter in drafts)
        version = announcement.version
        since = version.valid_from if version.agreed_indexation else min(n.effective for n, _ in drafts)
        tell_invoicing([notice.contract_id for notice, _ in drafts], since=since)


def _write_withdrawals(announcement: PriceAnnouncement, contract_ids: Sequence[int], *, on: date) -> None:
    notices = _notices_of(announcement).filter(contract__in=contract_ids)
    create_documents(
        change_letters.withdrawing(notice, announcement, on=on)
        for notice in notices.select_related("contract__customer", "contract__supplier")
        if notice.contract.period.last >= notice.effective
    )


def _notices_of(announcement: PriceAnnouncement) -> QuerySet[PriceNotice]:
    return PriceNotice.including_withdrawn.filter(announcement=announcement).order_by("contract")


def _lock(version: PriceVersion) -> None:
    version.refresh_from_db(from_queryset=PriceVersion.objects.select_for_update(no_key=True))


def tell_invoicing(contract_ids: Sequence[int], *, since: date) -> None:
    change = Change(period=Period(since, FOREVER), cause=_PRICES_CHANGED, contract_ids=contract_ids)
    facts_changed.send(PriceNotice, changes=[change])


# Released names
KIND = change_letters.CHANGE
MONTHS_OF_NOTICE, MONTHS_BETWEEN_RISES = law.PRICE_NOTICE.months, law.BETWEEN_RISES.months
LARGEST_SAMPLE, Effect, BookEffect = reaching.LARGEST_SAMPLE, reaching.Effect, reaching.BookEffect
contracts_on, effects, book_effect = reaching.contracts_on, reaching.effects, reaching.book_effect


@transaction.atomic
def announce(version_id: int, contract_ids: Sequence[int], *, on: date, reason: str) -> None:
    version = PriceVersion.objects.get(pk=version_id)
    _write_notices(decide_to_announce(version, on=on, reason=reason), contract_ids, on=on)
