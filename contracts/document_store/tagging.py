"""Finishes WeasyPrint's structure tree, which is what a screen reader follows.

WeasyPrint tags every line and every box of the layout. It leaves the page margins marked as content that is
in no tree, and makes a figure of each ornament. Here those become artifacts, and the boxes give way to the
paragraphs and cells that they lie in.
"""

from collections.abc import Iterator
from typing import Any

_WITHOUT_MEANING = ("/NonStruct", "/Span")
_KEPT_THOUGH_EMPTY = ("/TD", "/TH")


def finish_tags(document: object, pdf: Any) -> None:
    """A `finisher` for WeasyPrint."""
    _Tree(pdf).finish()


class _Tree:
    def __init__(self, pdf: Any) -> None:
        self._pdf = pdf
        self._root = self._get(pdf.catalog["StructTreeRoot"])
        self._elements: list[Any] = [
            o for o in pdf.objects if isinstance(o, dict) and o.get("Type") == "/StructElem"
        ]
        self._kept: set[int] = set()
        self._owners: dict[tuple[bytes, int], bytes] = {}  # of each mark, by page and number

    def finish(self) -> None:
        document = self._get(self._root["K"][0])
        document["K"].extend(self._read_once(document))
        self._keep(document)
        owners_by_page = self._get(self._root["ParentTree"])["Nums"][1::2]
        for page, owners in zip(self._pdf.page_references, owners_by_page, strict=False):  # links follow
            owners[:] = [self._owners.get((page, mark), "null") for mark in range(len(owners))]
            self._mark_artifacts(page)
        for element in self._elements:
            if element.number not in self._kept:
                element.clear()  # pydyf cannot leave an object out

    def _read_once(self, document: Any) -> list[bytes]:
        """A `<p>` in the first page's margins, such as the issuer's tax number, is read after the body."""
        in_body, first_page = set(document["K"]), self._pdf.page_references[0]
        return [
            element.reference
            for element in self._elements
            if (element["S"], element["P"], element.get("Pg")) == ("/P", document.reference, first_page)
            and element.reference not in in_body
        ]

    def _keep(self, element: Any) -> bool:
        """Returns whether anything in it is worth reading."""
        element["K"][:] = self._content(element, owner=element)
        if element["K"] or element["S"] in _KEPT_THOUGH_EMPTY:
            self._kept.add(element.number)
        return element.number in self._kept

    def _content(self, element: Any, *, owner: Any) -> Iterator[int | bytes]:
        for kid in list(element["K"]):
            if isinstance(kid, int):
                self._owners[element["Pg"], kid] = owner.reference
                yield kid
            elif (child := self._get(kid))["Type"] == "/OBJR":
                self._hand_over_link(child, owner)
                yield kid
            elif child["S"] in _WITHOUT_MEANING or child["S"] == owner["S"] in ("/P", "/Link"):
                yield from self._content(child, owner=owner)
            elif (child["S"] != "/Figure" or "Alt" in child) and self._keep(child):
                child["P"] = owner.reference
                yield kid

    def _hand_over_link(self, link: Any, owner: Any) -> None:
        key = self._get(link["Obj"])["StructParent"]
        self._get(self._root["ParentTree"])["Nums"][2 * key + 1] = owner.reference

    def _mark_artifacts(self, page: bytes) -> None:
        operators = self._get(self._get(page)["Contents"]).stream
        for at, operator in enumerate(operators):
            if operator == b"BDC":
                mark = operators[at - 1]["MCID"]
                if (page, mark) not in self._owners:
                    operators[at - 2 : at + 1] = [b"/Artifact", b"", b"BMC"]

    def _get(self, reference: bytes) -> Any:
        return self._pdf.objects[int(reference.split()[0])]
