"""Steps that mend a contract that was entered wrongly."""

from typing import Any

from common.framework.admin_actions import Step
from web.office.admin_actions.reverting import Revert

STEPS: list[type[Step[Any]]] = [Revert]
