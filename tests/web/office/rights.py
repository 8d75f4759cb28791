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
    "accounting.account": {"accrual accrual-postings journal open-items social-tariff vat": STAFF},
    "accounting.closing": {"accrue close": ACCOUNTING},
    "billing.billrun": {"issue resume start undo": BILLING},
    "billing.handover": {"agency-file": ACCOUNTING},
    "billing.hold": {"release retry": BILLING},
    "billing.invoice": {
        "bill-again cancel checked correct flag-again": BILLING,
        "reissue restore-recipient": CUSTOMER_CARE,
    },
    "bonuses.bonusaccount": {
        "reclaim waive-reclaim": CUSTOMER_CARE | PARTNER,
        "bonus-statement": STAFF | PARTNER,
        "export": BILLING | ACCOUNTING | PARTNER,
    },
    "bonuses.fuelcard": {"void": CUSTOMER_CARE | PARTNER},
    "bonuses.purchase": {"cancel enter import restore-purchase undo-import": CUSTOMER_CARE | PARTNER},
    "bonuses.washcard": {"form not-returned not-sent number returned sent": CUSTOMER_CARE | PARTNER},
    "contracts.contract": {
        "agency-payment end-for-arrears end-hand-over hand-over pay-out undo-agency-payment": ACCOUNTING,
        "undo-end-for-arrears undo-write-off write-off": ACCOUNTING,
        "cost-information customer estimate estimate-days exchange free-days instalment": CUSTOMER_CARE,
        "interim invoice-address levy-relief made-in-error mend-values metering-point": CUSTOMER_CARE,
        "move-in move-out notice payer reading refuse-rise residents restore-end": CUSTOMER_CARE,
        "restore-party revert revive second-partner social start succession terms": CUSTOMER_CARE,
        "undo-customer undo-days undo-end undo-exchange undo-instalment undo-interim": CUSTOMER_CARE,
        "undo-metering-point undo-reading undo-relief undo-start undo-terms values": CUSTOMER_CARE,
        "withdraw": CUSTOMER_CARE,
        "cancel-entry cash-payment charge goodwill transfer undo-transfer": BILLING | ACCOUNTING,
        "account-statement bank-account change-payment-plan debit-instead dunning-block": CLERKS,
        "end-payment-plan lift-dunning-block note payment-plan resume-payment-plan revoke-mandate": CLERKS,
        "transfer-instead undo-bank-account write": CLERKS,
        "bill mend-later-promise mend-package mend-promise take-over-figures undo-bill": BILLING,
        "undo-package undo-promise undo-release undo-take-over-figures": BILLING,
        "reclaim waive-reclaim": CUSTOMER_CARE | PARTNER,
        "bonus-statement": STAFF | PARTNER,
    },
    "contracts.customer": {
        "anonymise contact death estate export-data invite keep merge name not-dead": CUSTOMER_CARE,
        "restore-contact restore-estate restore-name separate undo-invite": CUSTOMER_CARE,
        "account-statement note write": CLERKS,
    },
    "contracts.mandate": {"revoke-mandate": CLERKS},
    "contracts.note": {"done follow-up restore take-back": CLERKS},
    "contracts.pricenotice": {"object undo-objection": CUSTOMER_CARE},
    "correspondence.mail": {"print print-all retry retry-all": CLERKS},
    "correspondence.printbatch": {"make not-posted posted": CLERKS},
    "documents.document": {"send stop": CLERKS},
    "imports.fileimport": {"upload": BILLING | ACCOUNTING},
    "metering.reading": {"restore undo": CUSTOMER_CARE},
    "notices.textmessage": {"retry": CUSTOMER_CARE},
    "office.contracttocorrect": {"correct leave review": BILLING},
    "payments.banktransaction": {"assign batch match order reopen reversal set-aside split": ACCOUNTING},
    "payments.creditrequest": {"approve decline": BILLING | ACCOUNTING},
    "payments.dispute": {"lift": CLERKS},
    "payments.dunningcase": {"dun withdraw-reminder": ACCOUNTING},
    "payments.order": {
        "rejected resume take-out try-again undo-rejected undo-resume undo-try-again": ACCOUNTING
    },
    "payments.paymentfile": {"collect download pay-out withdraw": ACCOUNTING},
    "payments.statement": {"explain-gap undo-explain-gap": ACCOUNTING},
    "portal.reportedreading": {"accept": CUSTOMER_CARE},
    "retailer.brand": {"edit give-up take-back": BILLING},
    "retailer.legaltext": {"edit take-back": BILLING},
    "sharing.group": {"again allocate create invite join": CUSTOMER_CARE},
    "sharing.invitation": {"withdraw": CUSTOMER_CARE},
    "sharing.membership": {"consent end fallback leave limit no_consent rank take-back": CUSTOMER_CARE},
    "sheets.productsheet": {"sheet": STAFF},
    "storefront.application": {"accept decline metering-point reopen": CUSTOMER_CARE},
    "storefront.withdrawal": {"carry-out reject reopen": CUSTOMER_CARE},
    "tariffs.priceversion": {"announce new-customers restore withdraw": BILLING},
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
