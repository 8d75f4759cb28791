"""Charts as SVG text, the same in PDFs and on pages.

They use presentation attributes only, so a strict content security policy lets them through.
A value of None is a gap, never zero.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from html import escape
from itertools import groupby

INK, MUTED, RULE, GROUND = "#1b2a33", "#5a6a72", "#d5dddc", "#f3f6f5"
TEAL, SOFT_TEAL, PALE_TEAL = "#0f6468", "#6fa9a8", "#b5cfce"
AMBER, PALE_AMBER, DEEP_AMBER = "#c07b26", "#e6c08e", "#8a5516"
PALETTE = (TEAL, AMBER, SOFT_TEAL, INK, PALE_AMBER, "#8a979d", PALE_TEAL, DEEP_AMBER)

FONT_SIZE = 11
_LETTER_WIDTH = 5.6  # about what a letter of the font takes, for laying out labels
_LEGEND_ROW = 16
_MOST_STEPS = 4

Show = Callable[[Decimal], str]


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[Decimal | None]

    @property
    def known(self) -> list[Decimal]:
        return [value for value in self.values if value is not None]


def bar_chart(
    *,
    title: str,
    labels: Sequence[str],
    bars: Series,
    before: Series | None = None,
    line: Series | None = None,
    unit: str = "",
    line_unit: str = "",
    show: Show = str,
    width: int = 640,
    height: int = 200,
) -> str:
    """`before` stands beside each bar in a pale colour; `line` has an axis of its own on the right."""
    groups = [(s, colour) for s, colour in ((before, PALE_TEAL), (bars, TEAL)) if s and s.known]
    lines = [(line, AMBER)] if line and line.known else []
    scale = _Scale.around([value for series, _ in groups for value in series.known])
    right = _Scale.around(lines[0][0].known, steps=scale.steps) if lines else None
    plot = _Plot(labels, width, height, show, scale, right, bars=groups, lines=lines)
    parts = [*plot.frame(unit, line_unit)]
    bar_width = min(plot.slot * 0.72 / max(len(groups), 1), 30)
    for position, (series, colour) in enumerate(groups):
        offset = (position - len(groups) / 2) * bar_width
        parts.append(f'<path fill="{colour}" d="{"".join(plot.bars(series, offset, bar_width))}"/>')
    if right:
        parts += plot.line(*lines[0], right)
    described = [*((series, unit) for series, _ in groups), *((series, line_unit) for series, _ in lines)]
    return _svg(title, _in_words(labels, described, show), width, height, parts)


def line_chart(
    *,
    title: str,
    labels: Sequence[str],
    lines: Sequence[Series],
    unit: str = "",
    show: Show = str,
    width: int = 640,
    height: int = 200,
) -> str:
    coloured = [(series, share_colour(n)) for n, series in enumerate(lines)]
    scale = _Scale.around([value for series in lines for value in series.known])
    plot = _Plot(labels, width, height, show, scale, None, bars=[], lines=coloured)
    parts = [*plot.frame(unit, ""), *(part for pair in coloured for part in plot.line(*pair, scale))]
    return _svg(title, _in_words(labels, [(series, unit) for series in lines], show), width, height, parts)


def share_chart(
    *, title: str, shares: Sequence[tuple[str, Decimal]], show: Show = str, size: int = 80
) -> str:
    """A ring of percentages, coloured by `share_colour`. What they leave of 100 stays pale."""
    middle, radius, thickness = size / 2, size * 0.39, size * 0.2
    whole = max(float(sum(percent for _, percent in shares)), 100)

    def point(turn: float) -> str:
        angle = turn * math.tau
        return f"{middle + radius * math.sin(angle):.2f} {middle - radius * math.cos(angle):.2f}"

    def arc(start: float, stop: float, colour: str) -> str:
        # In two halves, because one arc cannot close a circle.
        bow = f"A{radius:.2f} {radius:.2f} 0 0 1 "
        path = f"M{point(start)}{bow}{point((start + stop) / 2)}{bow}{point(stop)}"
        path += "z" if stop - start >= 1 else ""
        return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{thickness:.1f}"/>'

    parts, reached = [arc(0, 1, RULE)], 0.0
    for position, (_, percent) in enumerate(shares):
        if percent > 0:
            start, reached = reached, reached + float(percent) / whole
            parts.append(arc(start, reached, share_colour(position)))
    return _svg(title, ", ".join(f"{name} {show(percent)} %" for name, percent in shares), size, size, parts)


def share_colour(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def meter(value: Decimal, *, of: Decimal, colour: str = TEAL, width: int = 200, height: int = 10) -> str:
    """One horizontal bar, for a figure that stands beside it in words."""
    length = width * min(max(float(value / of), 0), 1) if of > 0 else 0
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="meter" aria-hidden="true" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}" preserveAspectRatio="none">'
        f'<rect width="{length:.1f}" height="{height}" fill="{colour}"/></svg>'
    )


@dataclass(frozen=True)
class _Scale:
    """An axis of round steps that includes zero."""

    low: Decimal
    step: Decimal
    steps: int

    @classmethod
    def around(cls, values: Sequence[Decimal], *, steps: int | None = None) -> "_Scale":
        low, high = min([Decimal(0), *values]), max([Decimal(0), *values])
        high = high if high > low else Decimal(1)
        is_counted = not steps and all(value == int(value) for value in values)  # no half customers
        high = max(high, low + 2) if is_counted else high
        power = (high - low).adjusted() - 1
        while True:
            for factor in ("1", "2", "2.5", "5"):
                step = Decimal(factor).scaleb(power)
                if is_counted and step % 1:
                    continue
                first, last = math.floor(low / step), math.ceil(high / step)
                if 2 <= last - first <= (steps or _MOST_STEPS) or (steps and last - first == 1):
                    return cls(first * step, step, steps or last - first)
            power += 1

    @property
    def ticks(self) -> list[Decimal]:
        return [self.low + n * self.step for n in range(self.steps + 1)]

    def share(self, value: Decimal) -> float:
        return float((value - self.low) / (self.step * self.steps))


class _Plot:
    def __init__(
        self,
        labels: Sequence[str],
        width: int,
        height: int,
        show: Show,
        scale: _Scale,
        right_scale: _Scale | None,
        *,
        bars: Sequence[tuple[Series, str]],
        lines: Sequence[tuple[Series, str]],
    ) -> None:
        self.labels, self.width, self.show = labels, width, show
        self.scale, self.right_scale = scale, right_scale
        self.left = self._axis_width(scale)
        self.right = width - (self._axis_width(right_scale) if right_scale else 8)
        self.keys = list(self._place_keys([(*bar, 9) for bar in bars] + [(*line, 3) for line in lines]))
        self.top, self.bottom = 24, height - 24 - _LEGEND_ROW * (self.keys[-1][1] + 1 if self.keys else 0)
        self.slot = (self.right - self.left) / max(len(labels), 1)

    def x(self, position: int) -> float:
        return self.left + (position + 0.5) * self.slot

    def y(self, value: Decimal, scale: _Scale) -> float:
        return self.bottom - scale.share(value) * (self.bottom - self.top)

    def frame(self, unit: str, right_unit: str) -> Iterator[str]:
        heights = [self.y(tick, self.scale) for tick in self.scale.ticks]
        rules = "".join(f"M{self.left:.1f} {y:.1f}H{self.right:.1f}" for y in heights)
        yield f'<path d="{rules}" fill="none" stroke="{RULE}" stroke-width="0.7"/>'
        yield _text(0, 10, unit, "start")
        for tick, y in zip(self.scale.ticks, heights, strict=True):
            yield _text(self.left - 6, y + 3.5, self.show(tick), "end")
        if self.right_scale:
            yield _text(self.width, 10, right_unit, "end")
            for tick, y in zip(self.right_scale.ticks, heights, strict=True):
                yield _text(self.right + 6, y + 3.5, self.show(tick), "start")
        every = math.ceil((max(map(len, self.labels), default=0) * _LETTER_WIDTH + 6) / self.slot)
        every += -every % 4 if every > 4 else 0  # quarter hours are then labelled on the hour
        for position in range(0, len(self.labels), every):
            label, x = self.labels[position], self.x(position)
            yield _text(
                min(x, self.width - len(label) * _LETTER_WIDTH / 2), self.bottom + 15, label, "middle"
            )
        for x, row, name, colour, thickness in self.keys:
            y = self.bottom + 36 + row * _LEGEND_ROW
            top = y - 3.5 - thickness / 2
            yield f'<rect x="{x:.1f}" y="{top:.1f}" width="11" height="{thickness}" fill="{colour}"/>'
            yield _text(x + 16, y, name, "start")

    def bars(self, series: Series, offset: float, width: float) -> Iterator[str]:
        ground = self.y(Decimal(0), self.scale)
        for position, value in enumerate(series.values):
            if value:
                left, top = self.x(position) + offset, self.y(value, self.scale)
                yield f"M{left:.1f} {ground:.1f}V{top:.1f}h{width * 0.92:.2f}V{ground:.1f}z"

    def line(self, series: Series, colour: str, scale: _Scale) -> Iterator[str]:
        points = [
            None if value is None else (self.x(position), self.y(value, scale))
            for position, value in enumerate(series.values)
        ]
        runs = [list(filter(None, run)) for known, run in groupby(points, key=bool) if known]
        path = "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in run) for run in runs)
        yield f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.8" stroke-linejoin="round"/>'
        dotted = [point for run in runs if len(run) == 1 or self.slot > 14 for point in run]
        dots = "".join(f"M{x - 2.6:.1f} {y:.1f}a2.6 2.6 0 0 0 5.2 0a2.6 2.6 0 0 0 -5.2 0z" for x, y in dotted)
        yield f'<path d="{dots}" fill="{colour}" stroke="#fff" stroke-width="0.8"/>'

    def _axis_width(self, scale: _Scale) -> float:
        return max(len(self.show(tick)) for tick in scale.ticks) * _LETTER_WIDTH + 10

    def _place_keys(
        self, keys: Sequence[tuple[Series, str, int]]
    ) -> Iterator[tuple[float, int, str, str, int]]:
        x, row = self.left, 0
        for series, colour, thickness in keys:
            length = 16 + len(series.name) * _LETTER_WIDTH
            if x > self.left and x + length > self.width:
                x, row = self.left, row + 1
            if series.name:
                yield x, row, series.name, colour, thickness
                x += length + 14


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>' if text else ""


def _in_words(labels: Sequence[str], all_series: Sequence[tuple[Series, str]], show: Show) -> str:
    def values(series: Series) -> str:
        pairs = zip(labels, series.values, strict=True)
        return "; ".join(f"{label} {show(value)}" for label, value in pairs if value is not None)

    return " ".join(f"{series.name} ({unit}): {values(series)}." for series, unit in all_series)


def _svg(title: str, description: str, width: int, height: int, parts: Sequence[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="chart" role="img" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="\'Source Sans 3\',sans-serif" font-size="{FONT_SIZE}" '
        f'fill="{MUTED}"><title>{escape(title)}</title><desc>{escape(description)}</desc>{"".join(parts)}</svg>'
    )
