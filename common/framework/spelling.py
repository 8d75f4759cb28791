"""Conditions that find a name or an address however it is spelt, and in spite of a typo."""

import re
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_

from django.db.models import Q

MOST_WORDS = 6
_FORGIVEN = range(4, 31)  # letters in a word; with fewer, one typo makes it almost any other
_NAMES = ("name", "street", "city", "holder")
_ALIKE = [("ß", "ss"), ("ä", "ae"), ("ö", "oe"), ("ü", "ue")]
_SPELLINGS = [*_ALIKE, *((plain, letter) for letter, plain in _ALIKE), ("str.", "str")]
_SOUNDS = {"s": "(ß|ss?)", "ß": "(ß|ss?)", "ä": "([äÄ]|ae?)", "ö": "([öÖ]|oe?)", "ü": "([üÜ]|ue?)"}
_GAP = "[ ,./0-9-]"


def words_of(text: str) -> list[str]:
    return text.replace("\0", "").replace(",", " ").split()[:MOST_WORDS]


def all_words(words: Sequence[str], *fields: str) -> Q:
    """Each word is part of one of the fields, with ä or ae, ß or ss."""
    return reduce(and_, (_anywhere(word, fields) for word in words))


def similar_words(words: Sequence[str], *fields: str) -> Q | None:
    """The same, but in names and addresses a letter of each word may be wrong, missing, extra or swapped.

    No index serves it, so it is for when nothing else was found. None if it would find no more.
    """
    names = [name for name in fields if name.endswith(_NAMES)]
    forgiven = {word: _with_a_typo(word) for word in words if word.isalpha() and len(word) in _FORGIVEN}
    if not (names and forgiven):
        return None

    def found(word: str) -> Q:
        near = [Q((f"{name}__iregex", forgiven[word])) for name in names if word in forgiven]
        is_known_to_fail = len(words) == 1 and len(_forms(word)) == 1
        return reduce(or_, near, Q() if is_known_to_fail else _anywhere(word, fields))

    return reduce(and_, map(found, words))


def _anywhere(word: str, fields: Sequence[str]) -> Q:
    return reduce(or_, (Q((f"{name}__icontains", form)) for name in fields for form in _forms(word)))


def _forms(word: str) -> list[str]:
    forms = {word.lower()} | {word.lower().replace(a, b) for a, b in _SPELLINGS}
    # SQLite ignores case in ASCII letters only.
    forms |= {form.capitalize() for form in forms if not (form[0].isascii() or form[0] == "ß")}
    if not word.isascii() and word[1:] != word[1:].lower():
        forms.add(word)
    return sorted(forms)


def _with_a_typo(word: str) -> str:
    """A pattern for a whole word, which Python and PostgreSQL read alike."""
    letters = word.lower()
    for letter, plain in _ALIKE:
        letters = letters.replace(plain, letter)
    parts = [_SOUNDS.get(letter) or _either_case(letter) for letter in letters]
    ways = ["".join([*parts, "[^ ]"])]
    for at, part in enumerate(parts):
        ways.append("".join([*parts[:at], f"([^ ]?|[^ ]{part})", *parts[at + 1 :]]))
        if at:
            ways.append("".join([*parts[: at - 1], part, parts[at - 1], *parts[at + 1 :]]))
    return f"(^|{_GAP})({'|'.join(ways)})($|{_GAP})".replace("(", "(?:")


def _either_case(letter: str) -> str:
    return re.escape(letter) if letter.isascii() else f"[{letter}{letter.upper()}]"
