from contextlib import suppress
from datetime import date
from random import Random

import pytest
from lxml import etree

from common.readers import status_report
from common.tables import BadFileError
from tests.common.readers.status_reports import batch, report, single

BATCH = batch("F-B1", single("F-1", "RJCT", "AC04"), single("F-2", "PDNG"), status="PART")


@pytest.mark.parametrize("version", ["03", "10"])
def test_each_level_has_its_own_status(version):
    content = report("F", BATCH, version=version)
    [found] = status_report.read(content)
    [its_batch] = found.file.parts
    assert status_report.is_status_report(content)
    assert (found.day, found.file.identifier, its_batch.is_partial) == (date(2026, 1, 14), "F", True)
    assert [(one.identifier, one.is_rejected, one.reason) for one in its_batch.parts] == [
        ("F-1", True, "AC04"),
        ("F-2", False, ""),
    ]


def test_the_reports_of_these_tests_follow_the_published_schema(shared):
    schema = etree.XMLSchema(file=shared / "samples/bank/xsd/pain.002.001.10.xsd")
    assert schema.validate(etree.fromstring(report("F", BATCH, status="RJCT", reason="FF01")))


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (report(""), "OrgnlMsgId"),
        (report("F", on="2026-02-30"), "CreDtTm"),
        (report("F", status="NOPE"), "Row 5, column “GrpSts”"),
    ],
)
def test_a_fault_is_named_with_its_place(content, place):
    with pytest.raises(BadFileError, match=place):
        status_report.read(content)


def test_a_report_that_has_lost_elements_is_read_or_refused():
    random = Random(2)
    for _ in range(200):
        root = etree.fromstring(report("F", BATCH))
        for element in random.sample(list(root.iterdescendants()), 2):
            element.getparent().remove(element)
        with suppress(BadFileError):
            [found] = status_report.read(etree.tostring(root))
            assert (found.file.identifier, found.day) == ("F", date(2026, 1, 14))
