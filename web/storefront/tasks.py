from celery import shared_task
from django.core.management import call_command
from django.utils import timezone

from web.storefront import operations


@shared_task(name="zaehlwerk.storefront.tasks.delete_stale_applications")
def delete_stale_applications() -> None:
    operations.delete_stale(now=timezone.now())
    call_command("clearsessions")  # an abandoned sign-up is in its session
