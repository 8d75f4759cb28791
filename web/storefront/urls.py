from django.urls import path

from web.storefront import views
from web.storefront.signup import views as signup
from web.storefront.withdrawals import views as withdrawals

app_name = "storefront"

urlpatterns = [
    path("", views.tariffs, name="tariffs"),
    path("tariffs/<slug:code>/", views.tariff, name="tariff"),
    path("tariffs/<slug:code>/sheet.pdf", views.sheet, name="sheet"),
    path("tariffs/<slug:code>/withdrawal/", views.withdrawal_notice, name="withdrawal_notice"),
    path("calculator/", views.calculator, name="calculator"),
    path("sign-up/", signup.begin, name="sign_up"),
    path("sign-up/sent/", signup.sent, name="sent"),
    path("sign-up/<slug:slug>/", signup.page, name="sign_up_page"),
    path("application/<slug:token>/", views.application, name="application"),
    path("application/<slug:token>/withdraw/", views.application, {"withdrawing": True}, name="withdraw"),
    path("withdraw/", withdrawals.declare, name="withdrawal"),
    path("withdraw/sent/", withdrawals.sent, name="withdrawal_sent"),
    path("withdraw/<slug:token>/", withdrawals.verify, name="withdrawal_link"),
]
