"""The kinds of file. To add one, write its importer and list it here."""

from django.utils.translation import gettext

from common.messages import message
from common.tables import BadFileError, recognise
from exchange.imports.importer import Importer, TableImporter
from exchange.imports.job import Job, Source
from exchange.imports.kinds.changes import Changes
from exchange.imports.kinds.contracts import Contracts
from exchange.imports.kinds.groups import Groups
from exchange.imports.kinds.market import Prices, ProfileCodes, Profiles, Temperatures
from exchange.imports.kinds.master_data import MasterDataMessage
from exchange.imports.kinds.meter_values import MeterValues
from exchange.imports.kinds.new_year import NewYear
from exchange.imports.kinds.operator_invoices import OperatorInvoices
from exchange.imports.kinds.purchases import Purchases
from exchange.imports.kinds.rates import Rates
from exchange.imports.kinds.readings import Readings
from exchange.imports.kinds.series import SeriesValues
from exchange.imports.kinds.statements import BankStatements, StatusReports
from exchange.imports.kinds.tariffs import Tariffs

ARCHIVE = "archive"

# An archive's files are stored in this order: each may need what those before it bring.
IMPORTERS: list[type[Importer]] = [
    Tariffs,
    Rates,
    SeriesValues,
    NewYear,
    Prices,
    Temperatures,
    ProfileCodes,
    Profiles,
    Contracts,
    MasterDataMessage,
    Changes,
    Readings,
    MeterValues,
    OperatorInvoices,
    Groups,
    Purchases,
    StatusReports,
    BankStatements,
]


def importer_for(source: Source, job: Job) -> Importer:
    """A table with all the columns of an own file goes first. One that lacks some is refused by name."""
    if Tariffs.recognises(source):  # before it is cut into cells, which its quotes would not survive
        return Tariffs(source, job)
    layouts = {kind.layout(): kind for kind in IMPORTERS if issubclass(kind, TableImporter)}
    own = recognise(source.tables, list(layouts))
    fit = own[0].fit(own[1]) if own else None
    if not (fit and fit[0]):
        for kind in IMPORTERS:
            if kind.recognises(source):
                return kind(source, job)
    if own:
        return layouts[own[0]](source, job, own[1])
    if not source.content.strip():
        raise BadFileError.because(message("The file is empty."))
    raise BadFileError.because(
        message("This kind of file is not known. A table needs a header row with the names of its columns.")
    )


def title_of(kind: str) -> str:
    titles = {importer.kind: importer.title for importer in IMPORTERS} | {ARCHIVE: gettext("ZIP archive")}
    return str(titles.get(kind, kind))
