from django.apps import apps

from common.framework.personal_data import holds_nothing

holds_nothing(*apps.get_app_config("tariffs").get_models())
