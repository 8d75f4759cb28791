from django.urls import URLPattern, include, path
from django.views import View

from web.portal.views import (
    contract,
    endings,
    invoices,
    options,
    overview,
    payments,
    profile,
    sharing,
    tariffs,
    use,
)
from web.portal.views.invitation import invitation


def page(route: str, view: type[View], name: str) -> URLPattern:
    return path(route, view.as_view(), name=name)


app_name = "portal"

of_a_contract = [
    page("", overview.Overview, "overview"),
    page("invoices/", invoices.Invoices, "invoices"),
    page("invoices/<int:invoice>/", invoices.InvoicePage, "invoice"),
    page("invoices/<int:invoice>.pdf", invoices.InvoicePdf, "invoice_pdf"),
    page("invoices/<int:invoice>.csv", invoices.InvoiceCsv, "invoice_csv"),
    page("letters/<int:document>.pdf", invoices.LetterPdf, "letter_pdf"),
    page("payments/", invoices.Ledger, "ledger"),
    page("payments.csv", invoices.LedgerCsv, "ledger_csv"),
    page("interim-invoice/", invoices.AskForInterim, "interim"),
    page("use/", use.Year, "use"),
    page("use/<int:year>/", use.Year, "use_year"),
    page("use/<int:year>/<int:month>/", use.Month, "use_month"),
    page("use/<int:year>/<int:month>/<int:day>/", use.Day, "use_day"),
    page("use/<int:year>/<slug:resolution>.csv", use.Download, "use_csv"),
    page("reading/", use.EnterReading, "reading"),
    page("bonus/", overview.Bonus, "bonus"),
    page("contract/", contract.Details, "contract"),
    page("product-sheet.pdf", contract.ProductSheet, "sheet_pdf"),
    page("instalment/", payments.Instalment, "instalment"),
    page("instalment/refuse/", payments.RefuseRise, "refuse_rise"),
    page("payment-plan/", payments.PaymentPlan, "payment_plan"),
    page("bank-account/", payments.BankAccount, "bank"),
    page("options/", options.Options, "options"),
    page("billing/", options.Billing, "billing"),
    page("tariff/", tariffs.Tariffs, "tariffs"),
    page("tariff/<slug:tariff>/", tariffs.ChangeTariff, "tariff"),
    page("move/", endings.Move, "move"),
    page("notice/", endings.GiveNotice, "notice"),
    page("withdrawal/", endings.Withdraw, "withdraw"),
    page("objection/<int:notice>/", endings.ObjectToPrices, "object"),
    page("consent/", sharing.Consent, "consent"),
    page("groups/", sharing.Groups, "groups"),
    page("groups/shared/<int:year>.csv", sharing.SharedCsv, "shared_days_csv"),
    page("groups/shared/<int:year>/<int:month>.csv", sharing.SharedCsv, "shared_intervals_csv"),
    page("groups/new/", sharing.Create, "create_group"),
    page("groups/join/", sharing.Join, "join"),
    page("groups/ranks/", sharing.Rank, "ranks"),
    page("groups/<int:group>/invite/", sharing.Invite, "invite"),
    page("groups/<int:group>/limit/", sharing.Limit, "limit"),
    page("groups/<int:group>/leave/", sharing.Leave, "leave"),
    page("groups/invitations/<int:invitation>/", sharing.WithdrawInvitation, "withdraw_invitation"),
]

urlpatterns = [
    page("", overview.Home, "home"),
    page("details/", profile.Profile, "profile"),
    page("details/<int:customer>/", profile.Contact, "contact"),
    page("details/email/", profile.Email, "email"),
    page("details/email/<str:token>/", profile.ConfirmEmail, "confirm_email"),
    page("details/data.zip", profile.Archive, "archive"),
    page("join/", sharing.Invited, "invited"),
    path("invitation/<int:customer_id>/<slug:secret>/", invitation, name="invitation"),
    path("<int:contract>/", include(of_a_contract)),
]
