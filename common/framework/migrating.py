from collections.abc import Sequence
from typing import Any

from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.operations.base import Operation
from django.db.migrations.state import ProjectState


class CreateAtOnce(Operation):
    """Wraps the operations of an app's first migration, and makes each table whole.

    One by one, Django builds all related model classes anew after each of them, which for this many
    models takes most of the time of `init`.
    """

    def __init__(self, operations: Sequence[Operation]) -> None:
        self.operations = operations

    def describe(self) -> str:
        return "Create the app's tables"

    def state_forwards(self, app_label: str, state: ProjectState) -> None:
        built = vars(state).pop("apps", None)  # a cached property: without it, the operations build nothing
        for operation in self.operations:
            operation.state_forwards(app_label, state)
        if built is not None:
            built.render_multiple([model for (app, _), model in state.models.items() if app == app_label])
            vars(state)["apps"] = built

    def database_forwards(
        self,
        app_label: str,
        editor: BaseDatabaseSchemaEditor,
        from_state: ProjectState,
        to_state: ProjectState,
    ) -> None:
        for model in self._models(app_label, editor, to_state):
            editor.create_model(model)

    def database_backwards(
        self,
        app_label: str,
        editor: BaseDatabaseSchemaEditor,
        from_state: ProjectState,
        to_state: ProjectState,
    ) -> None:
        for model in reversed(self._models(app_label, editor, from_state)):
            editor.delete_model(model)

    def _models(self, app_label: str, editor: BaseDatabaseSchemaEditor, state: ProjectState) -> list[Any]:
        models = (state.apps.get_model(*key) for key in state.models if key[0] == app_label)
        return [model for model in models if self.allow_migrate_model(editor.connection.alias, model)]
