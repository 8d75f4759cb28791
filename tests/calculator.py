"""A pocket calculator for printed sums. It knows nothing of the code that writes them."""

import re
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from html import unescape

_UNITS = re.compile(r"(?<=\d) ?(ct/kWh|ct|€|kWh|Monate?|months?|Jahre?|years?)(?![\w/])")
_NAMED_AMOUNT = re.compile(r" (für|for) (E-Kommunikation|e-communication|Lastschrift|direct debit)")
_NUMBER = r"−?\d+(?:[.,]\d+)*"
_SUM = re.compile(rf"(\(?{_NUMBER}(?:\)? [×÷+−] \(?{_NUMBER})+\)?) = ({_NUMBER})")


def plain(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def checked_sums(text, language):
    """Works out every sum in the text, and fails unless it rounds to the printed result. Returns them."""
    text = _NAMED_AMOUNT.sub("", _UNITS.sub("", " ".join(text.split())))
    sums = _SUM.findall(text)
    for terms, printed in sums:
        result = figure(printed, language)
        assert rounded(calculate(terms, language), like=result) == result, f"{terms} = {printed}"
    unread = re.findall(r".{40}\d\)? = −?\d.{0,10}", _SUM.sub("", text))
    assert not unread, f"No calculator can follow {unread}"
    return sums


def figure(text, language):
    marks = {".": "", ",": "."} if language == "de" else {",": ""}
    return Decimal(_UNITS.sub("", " ".join(text.split())).translate(str.maketrans(marks | {"−": "-"})))


def rounded(value, *, like):
    return (Decimal(value.numerator) / value.denominator).quantize(like, ROUND_HALF_UP)


def calculate(terms, language):
    if bracket := re.search(r"\(([^()]*)\)", terms):
        inner = calculate(bracket[1], language)
        return _in_order(terms.replace(bracket[0], "x").split(), language, inner)
    return _in_order(terms.split(), language, None)


def _in_order(keys, language, inner):
    """Strictly from left to right, as the cheapest calculators go."""
    first, *others = (inner if key == "x" else Fraction(figure(key, language)) for key in keys[::2])
    for operator, value in zip(keys[1::2], others, strict=True):
        if operator == "÷":
            first /= value
        else:
            first = {"×": first * value, "+": first + value, "−": first - value}[operator]
    return first
