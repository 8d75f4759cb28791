from django.apps import AppConfig


class RetailerPagesConfig(AppConfig):
    name = "web.retailer"
    label = "retailer_pages"
