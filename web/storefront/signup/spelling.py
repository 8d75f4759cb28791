"""Capitals for a name or an address that was typed without them. They are offered, never imposed."""

import re

_SMALL_WORD = re.compile("am|an|auf|bei|de[mnrs]?|im|in|ob|und|unter|van|vo[mn]|zu[mr]?")


def with_capitals(text: str) -> str:
    """Text that has both capitals and small letters is left as its writer chose."""
    if not (text.islower() or text.isupper()):
        return text
    return re.sub(r"(?<!\w)[^\W\d_]+(?!\w)", _capitalised, text.lower())


def _capitalised(word: re.Match[str]) -> str:
    return word[0] if word.start() and _SMALL_WORD.fullmatch(word[0]) else word[0].capitalize()
