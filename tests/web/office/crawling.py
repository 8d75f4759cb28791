"""Follows the links of the back office, and reads its German pages as a proofreader would."""

import re
from collections import deque
from functools import cache
from html import unescape
from urllib.parse import parse_qs, urljoin, urlsplit

from django.urls import Resolver404, resolve
from django.utils.translation import trans_real

# What is typed, or is meant to be a code or English.
_VERBATIM = re.compile(
    r'<(script|style|textarea|code|pre)\b.*?</\1>|<(\w+)[^>]* lang="en"[^>]*>.*?</\2>'
    r'|<(td|th) class="field-(?:code|\w+_en)\b.*?</\3>'
    r'|<div class="form-row field-(?:code|reference|\w+_en)\b'
    r'(?:(?!form-row).)*?<div class="readonly">.*?</div>',
    re.DOTALL,
)
_ADDRESS = re.compile(r"\S+@\S+|https?://\S+|\S+\.(?:csv|xml|xlsx|toml|pdf|zip)\b")
_RAW = re.compile(
    r"\b(?:None|True|False|[a-z][a-z0-9]*(?:_[a-z0-9]+)+|\w+ object \(\w+\)|20\d\d-[01]\d-[0-3]\d(?!-))\b"
    r"|%\(\w+\)s|\b(?:[Tt]he|and|of|with|is|not|for|from|Can|[Yy]our?)\b"
)
_AS_THEIR_LIST = ("_history", "_csv", "_xlsx", "_delete")  # by their rights


class Crawl:
    """Opens one page of each kind in each role, and its filters, files and histories in the first."""

    def __init__(self, *, english=()):
        """`english` are texts that are so by right, such as the title of a letter in English."""
        self.faults, self._once, self._read = {}, set(), {"English", *english}

    def as_role(self, client, role, *, skipping=()):
        """Returns the names of the routes that opened, with those to skip."""
        waiting, opened = deque([("/admin/", "")]), set(skipping)
        while waiting:
            address, found_on = waiting.popleft()
            response = client.get(address, headers={"Accept-Language": "de"})
            if response.status_code != 200:
                self.faults[f"{role}: {found_on} leads to {address}"] = response.status_code
            elif response["Content-Type"].startswith("text/html"):
                self._proofread(address, response.text)
                if address.startswith("/admin/"):
                    waiting += [
                        (link, address)
                        for link in _links(address, response.text)
                        if self._is_new(link, address, opened)
                    ]
        return opened

    def _is_new(self, link, found_on, opened):
        name, query = _kind(link)
        if name.endswith(("_csv", "_xlsx")):
            name, query = name if name.endswith("_csv") else "any_xlsx", ""
        elif query and urlsplit(link).path == urlsplit(found_on).path:  # Django's sorting, paging and filters
            name, query = ("any_list", query) if query <= {"o", "p", "all"} else (name, "filtered")
        is_new_in_all = (name, query) not in self._once
        is_new_to_role = name not in opened and not name.endswith(_AS_THEIR_LIST)
        self._once.add((name, query))
        opened.add(name)
        return is_new_in_all or (is_new_to_role and name.startswith("admin:") and "pdf" not in name)

    def _proofread(self, address, page):
        page = _VERBATIM.sub("<>", page)
        labels = re.findall(r' (?:title|alt|aria-label|placeholder)="([^"]+)"', page)
        buttons = re.findall(r'<input type="submit"[^>]* value="([^"]+)"', page)
        for text in {*re.split(r"<[^>]*>", page), *labels, *buttons} - self._read:
            self._read.add(text)
            shown = " ".join(unescape(text).split())
            if shown.rstrip(":") in _english() or _RAW.search(_ADDRESS.sub("", shown)):
                self.faults.setdefault(address, []).append(shown[:120])


def _links(address, page):
    links = (urljoin(address, unescape(link)) for link in re.findall(r'<a [^>]*href="([^"#]+)', page))
    return [link for link in dict.fromkeys(links) if link.startswith("/")]


@cache
def _kind(link):
    parts = urlsplit(link)
    names = parse_qs(parts.query).keys() - {"_changelist_filters", "_popup", "_to_field"}
    return _route(parts.path), frozenset(names)


@cache
def _route(path):
    try:
        return resolve(path).view_name
    except Resolver404:
        return path


@cache
def _english():
    """The texts that have other words in German, and are not themselves German for something."""
    german = {
        key: text for key, text in trans_real.translation("de")._catalog.items() if isinstance(key, str)
    }
    return {key for key in german if len(key) > 3} - {
        form for text in german.values() for form in (text, text.capitalize(), text.lower())
    }
