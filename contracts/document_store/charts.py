"""`common.charts` for templates: safe HTML, with numbers in the active language."""

from collections.abc import Callable
from typing import ParamSpec

from django.utils.safestring import SafeString, mark_safe

from common import charts
from common.charts import Series
from common.framework import formats

__all__ = ["Series", "bar_chart", "line_chart", "meter", "share_chart"]

P = ParamSpec("P")


def _for_templates(draw: Callable[P, str], **defaults: object) -> Callable[P, SafeString]:
    def drawn(*args: P.args, **kwargs: P.kwargs) -> SafeString:
        kwargs.update({**defaults, **kwargs})
        return mark_safe(draw(*args, **kwargs))  # the charts escape every text

    return drawn


bar_chart = _for_templates(charts.bar_chart, show=formats.number)
line_chart = _for_templates(charts.line_chart, show=formats.number)
share_chart = _for_templates(charts.share_chart, show=formats.number)
meter = _for_templates(charts.meter)
