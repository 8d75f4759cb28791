"""The steps on a contract's page, in the groups of its menu."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from billing.accounting.admin_actions import CONTRACT_STEPS as CLAIM_STEPS
from billing.payments.admin_actions import CONTRACT_STEPS as PAYMENT_STEPS
from bonuses.admin_actions import Statement, Waive
from bonuses.undo_steps import TakeBackWaiver
from common.framework.ways_back import TAKES_BACK
from web.office.admin_actions import (
    bill_undoing,
    customers,
    dated_values,
    ending,
    mending,
    meter_undoing,
    metering,
    promises,
    social,
    succession,
    terms,
)
from web.office.admin_actions.cost_information import SetCostInformation

_BY_SUBJECT: dict[Any, list[Any]] = {
    _("Contact"): [*customers.CONTACT_WORK, *customers.PARTIES],
    _("Meter"): [
        *(metering.EnterReading, metering.EstimateReading, metering.EstimateDays, metering.ExchangeMeter),
        *meter_undoing.STEPS,
    ],
    _("Terms"): [
        *(terms.ChangeTerms, dated_values.ChangeValues, terms.GrantFreeDays, SetCostInformation),
        *(social.SetSocialTariff, social.SetResidents, social.SetLevyRelief),
        *(dated_values.TakeBackChange, social.TakeBackRelief, *terms.WAYS_BACK),
    ],
    _("Billing"): [
        *(metering.BillNow, metering.IssueInterim, terms.AdjustInstalment, terms.RefuseRise),
        *(terms.CreditGoodwill, Statement, Waive, TakeBackWaiver, *bill_undoing.STEPS),
    ],
    _("Money"): list(PAYMENT_STEPS),
    _("Claims and transfers"): list(CLAIM_STEPS),
    _("Ending"): [ending.GiveNotice, ending.MoveOut, ending.Withdraw, ending.TakeBackEnd, *succession.STEPS],
    _("Mending"): [
        *mending.STEPS,
        *(dated_values.MendValues, promises.MendPromise, promises.MendLaterPromise, promises.MendPackage),
    ],
}

STEPS: dict[Any, list[Any]] = {
    **{name: [step for step in steps if step.way_back != TAKES_BACK] for name, steps in _BY_SUBJECT.items()},
    _("Take back"): [step for steps in _BY_SUBJECT.values() for step in steps if step.way_back == TAKES_BACK],
}
