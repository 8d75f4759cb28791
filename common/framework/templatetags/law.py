"""`{% legal_periods as law %}`, and then for example `{{ law.OBJECTION.weeks }}`."""

from types import ModuleType

from django import template

from common import legal_periods

register = template.Library()


@register.simple_tag(name="legal_periods")
def _legal_periods() -> ModuleType:
    return legal_periods
