from django.conf import settings
from django.db import DatabaseError, connection
from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache

from common.framework.redis_outage import redis_answers


@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    """`?only=pages` is for a load balancer: pages need the database, and do without Redis."""
    down = [] if _database_answers() else ["database"]
    if settings.REDIS_URL and request.GET.get("only") != "pages" and not redis_answers():
        down.append("redis")
    text = "".join(f"{name} unavailable\n" for name in down) or "ok\n"
    return HttpResponse(text, status=503 if down else 200, content_type="text/plain")


def _database_answers() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DatabaseError:
        return False
    return True
