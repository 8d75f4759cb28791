"""The import paths of release 0.1, as aliases of today's modules. `python -m zaehlwerk` starts here too.

An alias is the very same module object, so models, signals and patches exist once.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from django.template.loaders import filesystem

# zaehlwerk.KEY is now VALUE.
_PACKAGES = {
    "accounting": "billing.accounting",
    "benchmark": "tools.benchmark",
    "billing": "billing.invoicing",
    "bonuses": "bonuses",
    "common": "common",
    "config": "config",
    "contracts": "contracts.agreements",
    "core": "common.framework",
    "correspondence": "exchange.correspondence",
    "demo": "tools.demo",
    "documents": "contracts.document_store",
    "engine": "engine",
    "imports": "exchange.imports",
    "metering": "contracts.metering",
    "notices": "exchange.price_notices",
    "office": "web.office",
    "payments": "billing.payments",
    "portal": "web.portal",
    "readers": "common.readers",
    "sharing": "contracts.sharing",
    "sheets": "exchange.product_sheets",
    "storefront": "web.storefront",
    "tariffs": "contracts.tariffs",
    "upkeep": "tools.upkeep",
    "users": "contracts.users",
}
# Modules that did not just move with their package. The key is the name that `from zaehlwerk.billing
# import book` makes Python ask for: the new package with the old module.
_MODULES = {
    "billing.invoicing.book": "billing.invoicing.loading",
    "billing.invoicing.quotes": "billing.invoicing.outlook",
    "billing.payments.standing": "billing.payments.account_status",
    "billing.payments.steps": "billing.payments.admin_actions",
    "bonuses.steps": "bonuses.admin_actions",
    "common.framework.steps": "common.framework.admin_actions",
    "contracts.sharing.benchmark": "tools.benchmark.allocation",
    "contracts.sharing.steps": "contracts.sharing.admin_actions",
    "exchange.correspondence.invoice": "exchange.correspondence.invoice_pdf",
    "exchange.correspondence.papers": "exchange.correspondence.billing_documents",
    "exchange.correspondence.steps": "exchange.correspondence.admin_actions",
    "exchange.imports.benchmark": "tools.benchmark.meter_imports",
    "exchange.product_sheets.steps": "exchange.product_sheets.admin_actions",
    "tools.benchmark.book": "tools.benchmark.book_files",
    "web.office.anonymising": "web.operations.anonymising",
    "web.office.installation": "tools.upkeep.installation",
    "web.office.management": "tools.upkeep.management",
    "web.office.price_changes": "exchange.price_notices.price_changes",
    "web.office.steps": "web.office.admin_actions",
    "web.portal.adapters": "web.login.adapters",
    "web.portal.benchmark": "tools.benchmark.portal_pages",
    "web.portal.login_forms": "web.login.forms",
    "web.portal.login_urls": "web.login.urls",
    "web.portal.mails": "web.mails",
    "web.portal.middleware": "common.framework.content_security",
    "web.portal.steps": "web.portal.admin_actions",
    "web.storefront.benchmark": "tools.benchmark.public_pages",
    "web.storefront.costs": "billing.invoicing.outlook",
    "web.storefront.steps": "web.storefront.admin_actions",
}


def _current_name(name: str) -> str:
    current, *parts = name.split(".")
    if current == "zaehlwerk" and parts and parts[0] in _PACKAGES:
        current = _PACKAGES[parts.pop(0)]
    for part in parts:
        current = _MODULES.get(f"{current}.{part}", f"{current}.{part}")
    return current


class _AliasImporter:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        current = _current_name(name)
        if current == name or not (real := find_spec(current)):
            return None
        is_package = real.submodule_search_locations is not None
        return ModuleSpec(name, self, origin=real.origin, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = import_module(_current_name(placeholder.__name__))


class TemplateLoader(filesystem.Loader):
    """Finds a template under its package's old name, as in `{% extends "documents/letter.html" %}`."""

    def get_template_sources(self, template_name: str) -> Any:
        *folders, file = template_name.split("/")
        moved = _current_name(".".join(["zaehlwerk", *folders])).split(".")
        return super().get_template_sources("/".join([*moved, file]))


def __getattr__(name: str) -> ModuleType:
    if name not in _PACKAGES:
        raise AttributeError(f"module 'zaehlwerk' has no attribute {name!r}")
    return import_module(f"zaehlwerk.{name}")


if __name__ == "__main__":
    from config.cli import main

    main()
else:
    __path__: list[str] = []  # lets Python treat this file as a package
    # First, or the usual finder would run a moved package's files again under their old names.
    sys.meta_path.insert(0, _AliasImporter())
