"""Finds the metering points that a file is about."""

from collections.abc import Collection

from common.identifiers import compact, is_metering_point
from common.messages import Message, message
from common.tables import BadFileError
from exchange.imports.cells import not_a_point
from exchange.imports.importer import Importer
from exchange.imports.job import Question


def chosen_point(file: Importer, own: Collection[str | None]) -> str | None:
    """The number given in place of the file's `own`. In an archive it is only for files that have none."""
    chosen = file.job.choices.metering_point
    if not chosen or (file.source.in_archive and None not in own):
        return None
    if not is_metering_point(number := compact(chosen)):
        raise BadFileError.because(not_a_point(chosen))
    if len(own) > 1:
        raise BadFileError.because(
            message("The file holds several metering points, so no single one can be given for it.")
        )
    return number


def missing_point(file: Importer, number: str | None, *, alone: bool) -> Message:
    """Why nothing can be stored for `number`. If the file is about it `alone`, the user can name another."""
    if alone:
        file.outcome.questions.add(Question.METERING_POINT)
    if number is None:
        return message("The file does not say which metering point it is for. Please give it.")
    return message("The metering point %(number)s is unknown.", number=number)
