"""From a file's bytes to stored data: whole, or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from django.db import transaction

from common.framework.locks import lock_until_commit
from common.messages import Message, RefusedError, message
from common.tables import BadFileError, archives, limits
from exchange.imports.importer import Importer
from exchange.imports.job import ImportRefusedError, Job, Outcome, Source, in_file
from exchange.imports.kinds import ARCHIVE, IMPORTERS, importer_for


@contextmanager
def taking_turns() -> Iterator[None]:
    """A transaction beside which no other import runs."""
    with transaction.atomic():
        lock_until_commit("import")
        yield


def import_content(name: str, content: bytes, job: Job) -> Outcome:
    """Raises ImportRefusedError. A dry run does the same work and then undoes it, so it finds the same."""
    with taking_turns():
        with _faults_named(name):
            limits.check_size(len(content))
            is_archive = archives.is_archive(content)
            members = list(archives.unpack(content)) if is_archive else []
            if is_archive and not members:
                raise BadFileError.because(message("The archive holds no files."))
        outcome = (
            _store_archive(members, job) if is_archive else _store(_recognise(Source(name, content), job))
        )
        transaction.set_rollback(job.dry_run)
    return outcome


def _recognise(source: Source, job: Job) -> Importer:
    with _faults_named(source.name):
        if source.in_archive and archives.is_archive(source.content):
            raise BadFileError.because(message("An archive inside an archive is not read. Please unpack it."))
        importer = importer_for(source, job)
        if not importer.for_partners and job.by and job.by.partners.exists():
            raise BadFileError.because(message("A sales partner's staff can import only purchases."))
        return importer


def _store(importer: Importer) -> Outcome:
    with _faults_named(importer.source.name, importer), transaction.atomic():
        importer.store()
    return importer.outcome


def _store_archive(members: list[tuple[str, bytes]], job: Job) -> Outcome:
    """In the order of `IMPORTERS`, so that contracts are there before their readings."""
    outcome, importers, done = Outcome(ARCHIVE), [], 0
    faults: list[Message] = []
    part = replace(job, progress=lambda share: job.progress((done + share) / len(members)))
    for name, content in members:
        try:
            importers.append(_recognise(Source(name, content, in_archive=True), part))
        except ImportRefusedError as refusal:
            faults += refusal.faults
    for importer in sorted(importers, key=lambda importer: IMPORTERS.index(type(importer))):
        if len(faults) >= limits.FAULTS:
            break
        part.progress(0)
        try:
            outcome.absorb(_store(importer), file=importer.source.name)
        except ImportRefusedError as refusal:
            faults += refusal.faults
            outcome.questions |= refusal.questions
        done += 1
    if faults:
        raise ImportRefusedError(faults, kind=ARCHIVE, questions=outcome.questions)
    return outcome


@contextmanager
def _faults_named(name: str, importer: Importer | None = None) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        texts = [fault.text for fault in error.faults] if isinstance(error, BadFileError) else [error.reason]
        known = importer.outcome if importer else Outcome("")
        faults = [in_file(name, text) for text in texts]
        raise ImportRefusedError(faults, kind=known.kind, questions=known.questions) from error
