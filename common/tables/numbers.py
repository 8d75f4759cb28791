"""Numbers with a decimal comma or point, and with or without thousands marks."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from common.messages import message
from common.tables.cells import Cell, CellError, Clue, Clues, Parser, shown

_COMMA, _POINT = Clue.DECIMAL_COMMA, Clue.DECIMAL_POINT
_TIDY = str.maketrans(dict.fromkeys("\xa0\u202f\u2009'’", " ") | dict.fromkeys("−–", "-"))
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = {
    _POINT: re.compile(r"-?[0-9]{1,12}(?:\.[0-9]{1,20})?"),
    _COMMA: re.compile(r"-?[0-9]{1,12}(?:,[0-9]{1,20})?"),
}
_TOO_LARGE = Decimal(10) ** 12


def _notation(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} ]\d{{3}})+|(?=[{mark}]\d)"
    return re.compile(rf"[+-]?(?:{whole})(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,2}})?", re.ASCII)


_NOTATIONS = {_POINT: _notation(".", ","), _COMMA: _notation(",", ".")}


def _marks(text: str) -> list[Clue]:
    """The decimal marks with which this is a number."""
    return [mark for mark, notation in _NOTATIONS.items() if notation.fullmatch(text)]


def _plain_mark(texts: Sequence[str]) -> Clue | None:
    """The mark, if all texts are nothing but digits with at most one and the same mark among them."""
    return next((mark for mark, plain in _PLAIN.items() if all(map(plain.fullmatch, texts))), None)


@dataclass(frozen=True, kw_only=True)
class _Numeric:
    minimum: Decimal | int | None = None
    maximum: Decimal | int | None = None
    unit: str = ""  # may stand beside the number

    def clues(self, cells: Iterable[Cell]) -> set[Clue]:
        texts = [cell for cell in cells if isinstance(cell, str) and cell and not cell.isdigit()]
        if mark := _plain_mark(texts):
            return set() if all(map(_EITHER_WAY.fullmatch, texts)) else {mark}
        marks = (_marks(self._tidy(text)) for text in texts)
        return {possible[0] for possible in marks if len(possible) == 1}

    def _tidy(self, text: str) -> str:
        if self.unit:
            text = text.lower().removesuffix(self.unit.lower()).removeprefix(self.unit.lower()).strip()
        text = text.translate(_TIDY).strip()
        return f"-{text[:-1]}" if text.endswith("-") and text[-2:-1].isdigit() else text  # as SAP writes it

    def _decimal(self, cell: Cell, clues: Clues) -> Decimal:
        value = cell if isinstance(cell, Decimal) else self._from_text(cell, clues)
        if abs(value) >= _TOO_LARGE:
            raise CellError(message("“%(value)s” is too large.", value=shown(cell)))
        if self.minimum is not None and value < self.minimum:
            raise CellError(
                message("“%(value)s” is less than %(limit)s.", value=shown(cell), limit=self.minimum)
            )
        if self.maximum is not None and value > self.maximum:
            raise CellError(
                message("“%(value)s” is more than %(limit)s.", value=shown(cell), limit=self.maximum)
            )
        return value

    def _from_text(self, cell: str, clues: Clues) -> Decimal:
        text = self._tidy(cell)
        if len(text) > 60 or not (marks := _marks(text)):
            raise CellError(message("“%(value)s” is not a number.", value=shown(cell)))
        mark: Clue | None = marks[0]
        if _EITHER_WAY.fullmatch(text):
            mark = self._decimal_mark(_COMMA if "," in text else _POINT, clues)
        if mark is None:
            raise CellError(
                message(
                    "“%(value)s” is ambiguous: nothing in the file tells whether its mark sets off thousands "
                    "or decimals. Write %(whole)s, or give it more or fewer than three decimal places.",
                    value=cell,
                    whole=re.sub("[.,]", "", text),
                )
            )
        return Decimal(text.replace(" ", "").replace("." if mark is _COMMA else ",", "").replace(",", "."))

    def _decimal_mark(self, written: Clue, clues: Clues) -> Clue | None:
        """For a number such as 3.500, whose one mark is `written`."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Number(_Numeric, Parser[Decimal]):
    """An exact decimal.

    `small` is for columns whose values do not run into thousands, such as prices in ct: there 9.626
    is a decimal unless the column itself shows otherwise. `places` refuses what would have to be rounded.
    """

    small: bool = False
    places: int | None = None

    def parse(self, cell: Cell, clues: Clues) -> Decimal:
        value = self._decimal(cell, clues)
        if self.places is not None and value != round(value, self.places):
            raise CellError(
                message(
                    "“%(value)s” has more than %(places)s decimal places.",
                    value=shown(cell),
                    places=self.places,
                )
            )
        return value

    def parse_all(self, cells: Sequence[str], clues: Clues) -> Sequence[Decimal] | None:
        mark = _plain_mark(cells)
        if mark is None or self.places is not None or self._decimal_mark(mark, clues) is not mark:
            return None
        values = [Decimal(cell.replace(",", ".")) for cell in cells]
        try:
            for extreme in (min(values), max(values)):
                self._decimal(extreme, clues)
        except CellError:
            return None
        return values

    def _decimal_mark(self, written: Clue, clues: Clues) -> Clue | None:
        if self.small and _COMMA not in clues.column and _POINT not in clues.column:
            return written
        if _COMMA in clues.file or _POINT in clues.file:
            return clues.between(_COMMA, _POINT)
        # No number tells. The mark is a decimal one if that is the custom of such a file.
        if written is _POINT:
            customary = Clue.COMMA_SEPARATED in clues.file and Clue.DOTTED_DATES not in clues.file
        else:
            customary = Clue.SEMICOLON_SEPARATED in clues.file or Clue.DOTTED_DATES in clues.file
        return written if customary else None


@dataclass(frozen=True, kw_only=True)
class WholeNumber(_Numeric, Parser[int]):
    def parse(self, cell: Cell, clues: Clues) -> int:
        value = self._decimal(cell, clues)
        if value != int(value):
            raise CellError(message("“%(value)s” is not a whole number.", value=shown(cell)))
        return int(value)

    def _decimal_mark(self, written: Clue, clues: Clues) -> Clue | None:
        mark = clues.between(_COMMA, _POINT)
        austrian = Clue.SEMICOLON_SEPARATED in clues.file and Clue.DOTTED_DATES in clues.file
        if mark is None and austrian and _POINT not in clues.file:
            mark = _COMMA
        # Nobody writes three as 3.000, so that reading is never taken.
        return None if mark is written else mark
