"""The shades that follow from a brand's two colours, and their contrast by WCAG 2.2."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from common import charts
from common.messages import Message, message

PATTERN = "[0-9a-f]{6}"

_WHITE, _BLACK = "#ffffff", "#000000"
_WARNING_GROUND, _ERROR_GROUND = "#fbf2e4", "#fbecea"  # as in `site.css`
_FOR_TEXT, _FOR_GRAPHICS = Decimal("4.5"), Decimal(3)  # level AA: criteria 1.4.3 and 1.4.11


@dataclass(frozen=True)
class Palette:
    """Colours are written `#rrggbb`, in small letters."""

    main: str = charts.TEAL
    accent: str = charts.AMBER

    @property
    def deep(self) -> str:
        return _mix(self.main, _BLACK, 0.26)

    @property
    def pale(self) -> str:
        return _mix(self.main, _WHITE, 0.9)

    @property
    def variables(self) -> dict[str, str]:
        """What the stylesheets of pages and PDFs read."""
        return {
            "--brand": self.main,
            "--brand-deep": self.deep,
            "--brand-pale": self.pale,
            "--brand-accent": self.accent,
        }

    @property
    def for_charts(self) -> dict[str, str]:
        """What takes the place of each colour that `common.charts` draws with."""
        shades = {
            charts.TEAL: self.main,
            charts.SOFT_TEAL: _mix(self.main, _WHITE, 0.42),
            charts.PALE_TEAL: _mix(self.main, _WHITE, 0.7),
            charts.AMBER: self.accent,
            charts.PALE_AMBER: _mix(self.accent, _WHITE, 0.5),
            charts.DEEP_AMBER: _mix(self.accent, _BLACK, 0.32),
        }
        return {drawn: drawn for drawn in shades} if self == Palette() else shades


def faults_of_main(colour: str) -> Iterator[Message]:
    """It is the colour of links and headings on every ground, and the ground of white text on buttons."""
    if not _suits_text(colour):
        yield _too_light(colour, _text_contrast(colour), _FOR_TEXT, _darkened(colour, for_text=True))


def faults_of_accent(colour: str) -> Iterator[Message]:
    """It draws the lines of charts and the keyboard's focus, and never text."""
    if not _suits_graphics(colour):
        found = contrast(colour, charts.GROUND)
        yield _too_light(colour, found, _FOR_GRAPHICS, _darkened(colour, for_text=False))


def contrast(one: str, other: str) -> Decimal:
    """Cut off after two places, since a ratio is never rounded up to its threshold."""
    darker, lighter = sorted((_luminance(one), _luminance(other)))
    return Decimal(math.floor((lighter + 0.05) / (darker + 0.05) * 100 + 1e-9)) / 100


def _too_light(colour: str, found: Decimal, needed: Decimal, suggestion: str) -> Message:
    return message(
        "%(colour)s is too light: on the pages' backgrounds its contrast falls to %(found)s:1, "
        "and WCAG AA asks for %(needed)s:1. The darker shade %(suggestion)s would do.",
        colour=colour,
        found=found,
        needed=needed,
        suggestion=suggestion,
    )


def _text_contrast(colour: str) -> Decimal:
    """The pages' own greys need no check: they are legible even on the pale shade of black."""
    grounds = (_WHITE, charts.GROUND, _WARNING_GROUND, _ERROR_GROUND, Palette(colour).pale)
    return min(contrast(colour, ground) for ground in grounds)


def _suits_text(colour: str) -> bool:
    return _text_contrast(colour) >= _FOR_TEXT


def _suits_graphics(colour: str) -> bool:
    return contrast(colour, charts.GROUND) >= _FOR_GRAPHICS


def _darkened(colour: str, *, for_text: bool) -> str:
    shades = (_mix(colour, _BLACK, percent / 100) for percent in range(1, 101))
    return next(filter(_suits_text if for_text else _suits_graphics, shades))


def _channels(colour: str) -> bytes:
    return bytes.fromhex(colour.removeprefix("#"))


def _mix(colour: str, other: str, share: float) -> str:
    pairs = zip(_channels(colour), _channels(other), strict=True)
    return "#" + bytes(round(own + (added - own) * share) for own, added in pairs).hex()


def _luminance(colour: str) -> float:
    red, green, blue = (
        value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4
        for value in (channel / 255 for channel in _channels(colour))
    )
    return float(0.2126 * red + 0.7152 * green + 0.0722 * blue)
