from django.core.serializers.json import DjangoJSONEncoder
from django.db import models


class TakenStep(models.Model):
    """What is needed to take a step back. Who took it, when and with what result is in its log entries.

    `facts` are ids, days and amounts, and never names or addresses, since erasure does not reach them.
    """

    entries = models.ManyToManyField("admin.LogEntry", related_name="taken")
    model = models.CharField(max_length=100)  # whose admin offers the step
    slug = models.CharField(max_length=50)
    undo_row = models.CharField(max_length=50, blank=True)
    facts = models.JSONField(encoder=DjangoJSONEncoder, default=dict)
    taken_back_by = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.model} {self.slug}"
