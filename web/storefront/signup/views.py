from copy import copy

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_http_methods, require_safe

from common.framework.formats import translated
from contracts.users.models import User
from web.storefront import commitments, limits, offers, operations, wording
from web.storefront.areas import area_of_postcode
from web.storefront.calculator import USUAL_PROFILE
from web.storefront.shop import Shop
from web.storefront.signup.consents import NoticesPage
from web.storefront.signup.draft import PAGES, SUMMARY, Draft, Progress
from web.storefront.signup.household import MeterPage

_SENT_TO = "sign_up_sent_to"


@require_safe
@never_cache
def begin(request: HttpRequest) -> HttpResponse:
    if not limits.SIGN_UP_PAGES.allows(limits.visitor(request)):
        return limits.SIGN_UP_PAGES.refusal(request)
    shop, user = Shop(on=timezone.localdate()), request.user
    if not shop.commodities:
        return redirect("storefront:tariffs")
    customer = user.customers.order_by("pk").last() if isinstance(user, User) else None
    Draft(request.session, shop).note_wishes(request.GET, customer)
    return _to(PAGES[0].slug)


@require_http_methods(["GET", "HEAD", "POST"])
@sensitive_post_parameters()
@never_cache
def page(request: HttpRequest, slug: str) -> HttpResponse:
    """A POST only keeps the entries and moves on; the next GET comes back here if they are not valid."""
    if slug not in (SUMMARY, *(kind.slug for kind in PAGES)):
        raise Http404
    if not limits.SIGN_UP_PAGES.allows(limits.visitor(request)):
        return limits.SIGN_UP_PAGES.refusal(request)
    shop = Shop(on=timezone.localdate())
    draft = Draft(request.session, shop)
    progress = draft.progress(until=slug)
    if progress.slug != slug:
        is_second_click = request.method == "POST" and slug == SUMMARY and _SENT_TO in request.session
        return redirect("storefront:sent") if is_second_click else _to(progress.slug)
    if progress.page is None and "capitals" in request.POST:
        draft.take_capitals()
        return _to(SUMMARY)
    if progress.page is None:
        return (
            _order(request, draft, progress)
            if request.method == "POST"
            else _summary(request, draft, progress, shop)
        )
    if request.method == "POST":
        goes_back = "back" in request.POST and bool(progress.done)
        request.session.pop(_SENT_TO, None)
        draft.keep(progress.page, request.POST, is_sent=not goes_back, now=timezone.now())
        return _to(progress.done[-1].slug if goes_back else _following(slug))
    context = {
        **_frame(progress, shop),
        "form": progress.page,
        "warning": _early_objection(draft, progress, shop),
    }
    return render(request, [f"web/storefront/signup/{slug}.html", "web/storefront/signup/page.html"], context)


@require_safe
@never_cache
def sent(request: HttpRequest) -> HttpResponse:
    if _SENT_TO not in request.session:
        return redirect("storefront:tariffs")
    context = {"email": request.session[_SENT_TO], "days": operations.TIME_TO_CONFIRM.days}
    return render(request, "web/storefront/signup/sent.html", context)


def _summary(request: HttpRequest, draft: Draft, progress: Progress, shop: Shop) -> HttpResponse:
    application, notices = progress.application, progress.done[-1]
    facts, listing = wording.facts_by_page(application), notices.listing
    if isinstance(notices, NoticesPage) and notices.language == request.LANGUAGE_CODE:
        offer = notices.offer
    else:
        offer = offers.describe(application, listing)
    supplier = listing.tariff.supplier
    context = {
        **_frame(progress, shop),
        "sections": [(each, facts[each.slug]) for each in progress.done if each.slug in facts],
        "consents": progress.consents,
        "listing": listing,
        "offer": offer,
        "terms": offer["terms"],
        "texts": [text for consent in progress.consents for text in consent.texts],
        "commitments": commitments.sentences(
            listing.tariff,
            binding=application.binding,
            start=application.start,
            follows_formula=bool(offer["terms"]["formulas"]),
        ),
        "feed_in": wording.feed_in_pointer(supplier) if application.has_pv else "",
        "feed_in_tariffs": shop.feed_in_for(supplier),
        "capitals": dict.fromkeys(draft.capitals.values()),
        "costs": shop.costs(progress.application),
        "fingerprint": draft.fingerprint,
    }
    return render(request, "web/storefront/signup/summary.html", context)


def _order(request: HttpRequest, draft: Draft, progress: Progress) -> HttpResponse:
    application = progress.application
    if request.POST.get("fingerprint") != draft.fingerprint:
        messages.warning(request, _("Your entries have changed in another window. Please check them again."))
        return _to(SUMMARY)
    if not limits.APPLICATIONS.allows(limits.visitor(request)):
        return limits.APPLICATIONS.refusal(request)
    if not limits.MAILS_TO_ONE_ADDRESS.allows(application.email.casefold()):
        return limits.MAILS_TO_ONE_ADDRESS.refusal(request)
    application.submission = draft.fingerprint
    operations.submit(application, progress.consents, now=timezone.now())
    draft.discard()
    request.session[_SENT_TO] = application.email
    return redirect("storefront:sent")


def _early_objection(draft: Draft, progress: Progress, shop: Shop) -> str:
    """Against the wanted tariff, as soon as the address tells, so that nobody fetches a number in vain."""
    wanted, likely = shop.listing(draft.wishes.get("tariff", "")), copy(progress.application)
    if not isinstance(progress.page, MeterPage) or not wanted or wanted.tariff.commodity != likely.commodity:
        return ""
    chosen = next((area for area in shop.areas if area.code == draft.wishes.get("area")), None)
    if (area := chosen or area_of_postcode(likely.postcode, shop.areas)) is None:
        return ""
    likely.grid_area, likely.profile, likely.smart_meter = area, USUAL_PROFILE[likely.commodity], True
    likely.start = progress.page.usual_start
    return next(map(translated, shop.reasons_not_offered(likely, wanted)), "")


def _frame(progress: Progress, shop: Shop) -> dict[str, object]:
    position, application = len(progress.done) + 1, progress.application
    return {
        "shows_samples": application.tariff.supplier.is_sample if application.tariff_id else shop.has_samples,
        "position": position,
        "count": position + len(progress.ahead),
        "previous": progress.done[-1].slug if progress.done else "",
    }


def _following(slug: str) -> str:
    slugs = [*(kind.slug for kind in PAGES), SUMMARY]
    return slugs[slugs.index(slug) + 1]


def _to(slug: str) -> HttpResponse:
    return redirect("storefront:sign_up_page", slug)
