from django.db import models


class CatalogueEntry(models.Model):
    """Notes that `init` has loaded an entry, so that it never undoes what staff changed or deleted."""

    key = models.CharField(max_length=200, primary_key=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.key
