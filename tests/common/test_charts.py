import re
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from common.charts import AMBER, PALE_TEAL, TEAL, Series, bar_chart, line_chart, meter, share_chart

VALUES = st.lists(st.none() | st.decimals(-(10**6), 10**6, places=4), min_size=1, max_size=40)


def path(svg, **attributes):
    [found] = [
        p for p in etree.fromstring(svg).iterfind("{*}path") if attributes.items() <= dict(p.attrib).items()
    ]
    return found.get("d")


def heights(svg, colour):
    bars = re.findall(r"M\S+ ([\d.]+)V([\d.]+)", path(svg, fill=colour))
    return [round(float(ground) - float(top)) for ground, top in bars]


def series(*values):
    return Series("Use", [None if value is None else Decimal(value) for value in values])


def test_bars_are_in_proportion_and_negative_ones_hang_down():
    svg = bar_chart(
        title="t", labels="abc", bars=series(200, 100, -100), before=series(None, 200, None), height=184
    )
    assert heights(svg, TEAL) == [80, 40, -40]
    assert heights(svg, PALE_TEAL) == [80]


def test_a_missing_value_breaks_the_line():
    svg = bar_chart(title="t", labels="abcd", bars=series(1, 1, 1, 1), line=series(5, 6, None, 7))
    assert re.sub(r"[^ML]", "", path(svg, stroke=AMBER)) == "MLM"


def test_a_chart_has_a_title_and_its_figures_in_words_and_texts_stay_text():
    svg = line_chart(title="<b>&", labels=["<i>", "Feb"], lines=[series(3, None)], unit="kWh")
    root = etree.fromstring(svg)
    assert (root.get("role"), root.findtext("{*}title")) == ("img", "<b>&")
    assert root.findtext("{*}desc") == "Use (kWh): <i> 3."
    assert "style" not in svg


def test_a_share_takes_its_part_of_the_ring():
    svg = share_chart(title="t", shares=[("Water", Decimal(75)), ("Wind", Decimal(25))], size=100)
    assert path(svg, stroke=TEAL).startswith("M50.00 11.00")
    assert path(svg, stroke=AMBER).startswith("M11.00 50.00")


def test_a_meter_never_overflows():
    widths = [meter(Decimal(v), of=Decimal(of)) for v, of in ((1, 4), (9, 4), (-1, 4), (0, 0))]
    assert [etree.fromstring(svg)[0].get("width") for svg in widths] == ["50.0", "200.0", "0.0", "0.0"]


@given(VALUES, VALUES)
def test_any_values_stay_inside_the_picture(bars, line):
    line = (line * len(bars))[: len(bars)]
    svg = bar_chart(title="t", labels=["x"] * len(bars), bars=Series("a", bars), line=Series("b", line))
    levels = [float(y) for y in re.findall(r"(?:[ML][\d.]+ |V)(-?[\d.]+)", svg)]
    assert len(levels) >= max(1, 2 * sum(map(bool, bars)))  # each bar has a foot and a top
    assert all(0 <= y <= 200 for y in levels)
