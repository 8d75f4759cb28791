"""What the scheduler does for the start page."""

from decimal import Decimal

from tests.factories import bill, day, year_of_supply
from web.office import tasks
from web.office.models import Heartbeat, MonthlyFigures


def test_the_start_page_tells_whether_the_scheduler_is_alive(clerk, today, time_machine):
    def is_alive():
        return bool(client.get("/admin/").context["scheduler"]["alive"])

    client = clerk("Administrator")
    assert not is_alive()
    tasks.heartbeat()
    time_machine.shift(14 * 60)
    assert is_alive()
    time_machine.shift(2 * 60)
    assert not is_alive()
    tasks.heartbeat()
    assert is_alive()
    assert Heartbeat.objects.count() == 1


def test_the_figures_of_twelve_months_are_made_anew_each_time(db, today):
    year_of_supply(grid="separate", end="2025-12-31")
    bill("2026-01-05")
    for on in ("2026-01-06", "2026-02-10"):
        today(on)
        tasks.refresh_figures()
    rows = MonthlyFigures.objects.order_by("month")
    assert (len(rows), rows[0].month, rows[11].month) == (12, day("2025-03-01"), day("2026-02-01"))
    # 230.13 for energy + 35.90 base price - 37.83 for free days. With VAT, it was due on 19 January.
    assert [(row.customers, row.kwh, row.revenue, row.arrears) for row in list(rows)[-3:]] == [
        (1, 0, 0, 0),
        (0, 3500, Decimal("228.20"), Decimal("273.84")),
        (0, 0, 0, Decimal("273.84")),
    ]
