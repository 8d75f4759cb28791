from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class NoticesConfig(AppConfig):
    name = "zaehlwerk.notices"
    verbose_name = _("Price information")

    def ready(self) -> None:
        from zaehlwerk.documents.kinds import from_template, register
        from zaehlwerk.notices.announcing import LETTER

        register(
            LETTER,
            name=_("Contract notice"),
            render=from_template("notices/letter.html"),
            summary=lambda document: str(document.data["lead"]),
        )
