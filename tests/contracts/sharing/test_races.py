import pytest

RACE = """
from concurrent.futures import ThreadPoolExecutor
from tests.contracts.sharing.members import *
from contracts.sharing.allocating import allocate_pending

giver, taker = producer("0.2", until="2025-06-30"), consumer("0.1", until="2025-06-30")
group_of(giver, taker)
with ThreadPoolExecutor(3) as pool:
    print(sum(pool.map(lambda _: allocate_pending(until=JUNE.stop).group_days, range(3))))

def correct():
    for wh in range(101, 121):
        add_days(taker, "2025-06-02", "2025-06-02", f"0.{wh}", quarter_hours=True)

with ThreadPoolExecutor(1) as pool:
    corrections = pool.submit(correct)
    while not corrections.done():
        allocate_pending(until=JUNE.stop)
    corrections.result()
allocate_pending(until=JUNE.stop)
print(seen_by_billing(giver)[0][2])
"""


@pytest.mark.postgres
def test_allocations_take_turns_and_miss_no_correction(installation):
    assert installation.python(RACE).split() == ["30", "11.520"]
