"""Who may open what in the back office, after the manual's table of roles. An administrator may open all.

A new step needs its line here. A new list is taken to be for every clerk, and its rows to come from steps.
"""

READ_ONLY, SERVICE, BILLING = {"Read-only"}, {"Customer service"}, {"Billing"}
ACCOUNTING, PARTNER = {"Accounting"}, {"Sales partner"}
CUSTOMER_CARE = SERVICE | BILLING
CLERKS = CUSTOMER_CARE | ACCOUNTING
STAFF = CLERKS | READ_ONLY
ADMINISTRATOR_ALONE = set()

_LOGINS = "account.emailaddress auth.group mfa.authenticator users.user"
_VIEW = {
    _LOGINS: ADMINISTRATOR_ALONE,
    "contracts.contract contracts.customer": STAFF | PARTNER,
    "bonuses.benefit bonuses.bonusaccount bonuses.purchase": STAFF | PARTNER,
    "bonuses.fuelcard bonuses.washcard": STAFF | PARTNER,
}
_ADD = {
    "account.emailaddress auth.group users.user": ADMINISTRATOR_ALONE,
    "accounting.account": ACCOUNTING,
    "billing.operatorinvoice bonuses.benefit imports.weatherstation": BILLING,
    "bonuses.fuelcard": CUSTOMER_CARE | PARTNER,
    "metering.meteringpoint": CUSTOMER_CARE,
    "sheets.productsheet sheets.tariffdescription": BILLING,
    "tariffs.bonuspackage tariffs.closedtradingday tariffs.energylabel tariffs.gridarea": BILLING,
    "tariffs.heatingprofile tariffs.priceversion tariffs.rate tariffs.salespartner": BILLING,
    "tariffs.series tariffs.seriesvalue tariffs.supplier tariffs.tariff": BILLING,
}
_STEPS = {
    "accounting.account": {
        "accrual accrual-postings": STAFF,
        "social-tariff": STAFF,
        "journal vat open-items": STAFF,
    },
    "accounting.closing": {"close accrue": ACCOUNTING},
    "billing.billrun": {"undo": BILLING, "issue resume start": BILLING},
    "billing.handover": {"agency-file": ACCOUNTING},
    "billing.hold": {"release retry": BILLING},
    "billing.invoice": {
        "checked flag-again": BILLING,
        "cancel bill-again": BILLING,
        "reissue restore-recipient": CUSTOMER_CARE,
        "correct": BILLING,
    },
    "bonuses.bonusaccount": {
        "reclaim": CUSTOMER_CARE | PARTNER,
        "bonus-statement": STAFF | PARTNER,
        "waive-reclaim": CUSTOMER_CARE | PARTNER,
        "export": BILLING | ACCOUNTING | PARTNER,
    },
    "bonuses.fuelcard": {"void": CUSTOMER_CARE | PARTNER},
    "bonuses.purchase": {
        "restore-purchase undo-import": CUSTOMER_CARE | PARTNER,
        "cancel enter import": CUSTOMER_CARE | PARTNER,
    },
    "bonuses.washcard": {
        "number not-returned not-sent": CUSTOMER_CARE | PARTNER,
        "form returned sent": CUSTOMER_CARE | PARTNER,
    },
    "contracts.contract": {
        "succession": CUSTOMER_CARE,
        "invoice-address payer second-partner restore-party": CUSTOMER_CARE,
        "note write account-statement": CLERKS,
        "write-off undo-write-off hand-over end-hand-over agency-payment undo-agency-payment": ACCOUNTING,
        "transfer undo-transfer": BILLING | ACCOUNTING,
        "undo-release undo-bill": BILLING,
        "estimate-days undo-reading undo-exchange undo-days undo-interim": CUSTOMER_CARE,
        "reclaim": CUSTOMER_CARE | PARTNER,
        "take-over-figures undo-take-over-figures undo-promise undo-package": BILLING,
        "undo-metering-point restore-end": CUSTOMER_CARE,
        "revert made-in-error revive start undo-start customer undo-customer metering-point": CUSTOMER_CARE,
        "cost-information": CUSTOMER_CARE,
        "residents levy-relief undo-relief": CUSTOMER_CARE,
        "reading estimate exchange terms undo-terms free-days social interim": CUSTOMER_CARE,
        "instalment refuse-rise notice move-out withdraw undo-end move-in": CUSTOMER_CARE,
        "values mend-values": CUSTOMER_CARE,
        "bill mend-promise mend-later-promise mend-package": BILLING,
        "goodwill cash-payment cancel-entry": BILLING | ACCOUNTING,
        "bonus-statement": STAFF | PARTNER,
        "waive-reclaim": CUSTOMER_CARE | PARTNER,
        "bank-account debit-instead payment-plan dunning-block lift-dunning-block": CLERKS,
        "pay-out end-for-arrears": ACCOUNTING,
    },
    "contracts.customer": {
        "undo-invite": CUSTOMER_CARE,
        "write account-statement": CLERKS,
        "not-dead merge separate": CUSTOMER_CARE,
        "contact restore-contact name restore-name death estate restore-estate": CUSTOMER_CARE,
        "note": CLERKS,
        "invite anonymise keep export-data": CUSTOMER_CARE,
    },
    "contracts.note": {"done follow-up restore take-back": CLERKS},
    "contracts.pricenotice": {"undo-objection": CUSTOMER_CARE, "object": CUSTOMER_CARE},
    "correspondence.mail": {"retry print retry-all print-all": CLERKS},
    "correspondence.printbatch": {"not-posted": CLERKS, "posted make": CLERKS},
    "documents.document": {"stop": CLERKS, "send": CLERKS},
    "imports.fileimport": {"upload": BILLING | ACCOUNTING},
    "metering.reading": {"undo restore": CUSTOMER_CARE},
    "notices.textmessage": {"retry": CUSTOMER_CARE},
    "office.contracttocorrect": {"correct leave review": BILLING},
    "payments.banktransaction": {"assign split order match set-aside reopen reversal": ACCOUNTING},
    "payments.dispute": {"lift": CLERKS},
    "payments.dunningcase": {"dun": ACCOUNTING},
    "payments.order": {"rejected try-again resume": ACCOUNTING},
    "payments.paymentfile": {"download withdraw collect pay-out": ACCOUNTING},
    "payments.statement": {"explain-gap": ACCOUNTING},
    "portal.reportedreading": {"accept": CUSTOMER_CARE},
    "retailer.brand": {"take-back": BILLING, "edit give-up": BILLING},
    "retailer.legaltext": {"take-back": BILLING, "edit": BILLING},
    "sharing.group": {"join invite again create allocate": CUSTOMER_CARE},
    "sharing.invitation": {"withdraw": CUSTOMER_CARE},
    "sharing.membership": {
        "take-back": CUSTOMER_CARE,
        "rank limit leave end fallback consent no_consent": CUSTOMER_CARE,
    },
    "sheets.productsheet": {"sheet": STAFF},
    "storefront.application": {
        "reopen": CUSTOMER_CARE,
        "metering-point": CUSTOMER_CARE,
        "accept decline": CUSTOMER_CARE,
    },
    "storefront.withdrawal": {"reopen": CUSTOMER_CARE, "carry-out reject": CUSTOMER_CARE},
    "tariffs.priceversion": {
        "new-customers": BILLING,
        "restore": BILLING,
        "withdraw": BILLING,
        "announce": BILLING,
    },
    "tariffs.rate": {"restore undo-new-year": BILLING, "new-year": STAFF},
    "tariffs.seriesvalue": {"restore": BILLING},
    "tariffs.tariff": {"sheet": STAFF, "export": BILLING},
}


def may_view(role, model):
    return _is_among(role, _find(_VIEW, model, STAFF))


def may_add(role, model):
    roles = _find(_ADD, model)
    return roles is not None and _is_among(role, roles)


def may_take(role, model, step):
    roles = _find(_STEPS.get(model, {}), step)
    assert roles is not None, f"Say in {__name__} who may take the step {step!r} of {model}."
    return _is_among(role, roles)


def _find(table, name, default=None):
    return next((roles for names, roles in table.items() if name in names.split()), default)


def _is_among(role, roles):
    return role == "Administrator" or role in roles
