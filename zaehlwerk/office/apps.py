from django.apps import AppConfig
from django.contrib.admin.apps import AdminConfig
from django.utils.translation import gettext_lazy as _


class OfficeConfig(AppConfig):
    name = "zaehlwerk.office"
    verbose_name = _("Back office")

    def ready(self) -> None:
        from zaehlwerk.documents import kinds
        from zaehlwerk.office import price_changes

        letter = kinds.from_template("office/price_change_letter.html")
        kinds.register(price_changes.KIND, name=_("Notice of a price change"), render=letter)


class BackOfficeConfig(AdminConfig):
    default_site = "zaehlwerk.office.site.BackOffice"
