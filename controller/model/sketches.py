"""Small maps and plots as inline SVG, for notebooks. Their size doesn't grow with the data."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

from controller.model.geometry import LatLon, offset_m
from controller.model.notebook import text
from controller.model.text import si

Point = tuple[float, float]
_Item = TypeVar("_Item")

COLOURS = ("#2f86d6", "#d9730d", "#1fa071", "#c760a6", "#9678e0", "#a8921a")
"""Each stands out from both white and near black."""
_WIDTH, _HEIGHT, _MARGIN = 400, 260, 12
_AXIS_WIDTH, _AXIS_HEIGHT = 42, 36
_MOST_POINTS = 3000  # of the lines, and as many of the dots


class MapLayer(NamedTuple):
    """Lines and dots of one colour."""

    colour: str
    lines: Sequence[Sequence[LatLon]] = ()
    dots: Sequence[LatLon] = ()
    dashed: bool = False


class SketchCurve(NamedTuple):
    """A curve of a plot. With a `floor`, it is the band between the two."""

    name: str
    colour: str
    points: Sequence[Point]
    floor: Sequence[Point] = ()


def sketch_map(layers: Sequence[MapLayer], caption: str) -> str:
    """A map with north at the top and a scale bar; nothing if there is nothing to draw."""
    lines = [(layer, line) for layer in layers for line in layer.lines if len(line) > 1]
    dots = [(layer.colour, dot) for layer in layers for dot in layer.dots]
    if len(dots) > _MOST_POINTS or len(lines) > _MOST_POINTS // 4:
        caption += " Only a sample is drawn."
    lines, dots = sample(lines, _MOST_POINTS // 4), sample(dots, _MOST_POINTS)
    share = _MOST_POINTS / max(sum(len(line) for _, line in lines), 1)
    lines = [(layer, sample(line, max(int(len(line) * share), 3))) for layer, line in lines]
    places = [*(dot for _, dot in dots), *(point for _, line in lines for point in line)]
    if not places:
        return ""
    frame = _MapFrame(places)
    shapes: dict[str, list[str]] = {}
    for layer, line in lines:
        dashes = ' stroke-dasharray="3 3" opacity=".7"' if layer.dashed else ' stroke-width="1.5"'
        style = f'stroke="{layer.colour}"{dashes}'
        shapes.setdefault(style, []).append(_line(map(frame.pixel, line)))
    for colour, dot in dots:
        style = f'stroke="{colour}" stroke-width="{6 if len(dots) < 400 else 2.5}"'
        shapes.setdefault(style, []).append(f"{_line([frame.pixel(dot)])}h0")
    paths = (f'<path d="{"".join(each)}" {style}/>' for style, each in shapes.items())
    return _figure([*paths, frame.scale_bar()], frame.height, text(caption), caption)


def sketch_plot(series: Sequence[SketchCurve], x_name: str, y_name: str) -> str:
    """Curves on a pair of axes, with a legend; nothing if they have no points."""
    points = [point for each in series for point in chain(each.points, each.floor)]
    if not points:
        return ""
    xs, ys = (_ticks(min(values), max(values)) for values in zip(*points, strict=True))
    right, bottom = _WIDTH - _MARGIN, _HEIGHT - _AXIS_HEIGHT

    def pixel(point: Point) -> Point:
        x, y = (point[0] - xs[0]) / (xs[-1] - xs[0]), (point[1] - ys[0]) / (ys[-1] - ys[0])
        return _AXIS_WIDTH + x * (right - _AXIS_WIDTH), bottom - y * (bottom - _MARGIN)

    grid = [_line(map(pixel, [(xs[0], y), (xs[-1], y)])) for y in ys]
    shapes = [f'<path d="{"".join(grid)}" stroke="#8885"/>']
    shapes += [_label(f"{x:g}", pixel((x, 0))[0], bottom + 15, "middle") for x in xs]
    shapes += [_label(f"{y:g}", _AXIS_WIDTH - 6, pixel((0, y))[1] + 4, "end") for y in ys]
    shapes.append(_label(x_name, (_AXIS_WIDTH + right) / 2, _HEIGHT - 4, "middle"))
    for each in series:
        outline = _line(map(pixel, chain(each.points, reversed(each.floor))))
        paint = 'opacity=".25" fill' if each.floor else 'stroke-width="2" stroke'
        shapes.append(f'<path d="{outline}h0" {paint}="{each.colour}"/>')
    keys = (
        f'<span style="color:{each.colour};opacity:{0.4 if each.floor else 1}">■</span> '
        + text(each.name)
        for each in series
    )
    return _figure(shapes, _HEIGHT, f"{text(y_name)}: {' '.join(keys)}", f"{y_name} by {x_name}")


def sample(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most so many items, evenly spaced, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[index * (len(items) - 1) // (most - 1)] for index in range(most)]


class _MapFrame:
    """Fits places into the picture, at one scale in both directions."""

    def __init__(self, places: Sequence[LatLon]) -> None:
        self._origin = places[0]
        east, north = zip(*(offset_m(self._origin, each) for each in places), strict=True)
        wide_m, high_m = max(max(east) - min(east), 1.0), max(max(north) - min(north), 1.0)
        self._per_m = min((_WIDTH - 2 * _MARGIN) / wide_m, (_HEIGHT - 2 * _MARGIN) / high_m)
        self._west_m, self._north_m = min(east), max(north)
        self.height = round(high_m * self._per_m) + 4 * _MARGIN

    def pixel(self, place: LatLon) -> Point:
        east_m, north_m = offset_m(self._origin, place)
        x, y = (east_m - self._west_m) * self._per_m, (self._north_m - north_m) * self._per_m
        return _MARGIN + x, _MARGIN + y

    def scale_bar(self) -> str:
        length_m = _round_step(_WIDTH / 8 / self._per_m)
        end, y = _MARGIN + length_m * self._per_m, self.height - _MARGIN
        bar = f'<path d="{_line([(_MARGIN, y), (end, y)])}" stroke="currentColor"/>'
        return bar + _label(si(length_m, "m"), end + 6, y + 4, "start")


def _figure(shapes: Iterable[str], height: int, caption_html: str, description: str) -> str:
    return (
        f'<svg width="{_WIDTH}" height="{height}" viewBox="0 0 {_WIDTH} {height}" role="img" '
        f'aria-label="{text(description)}" style="max-width:100%;height:auto" font-size="12">'
        f'<g fill="none" stroke-linecap="round" stroke-linejoin="round">{"".join(shapes)}</g></svg>'
        f'<div style="font-size:90%;max-width:{_WIDTH}px">{caption_html}</div>'
    )


def _line(pixels: Iterable[Point]) -> str:
    return "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in pixels)


def _label(words: str, x: float, y: float, anchor: str) -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f'<text {place} fill="currentColor">{text(words)}</text>'


def _ticks(low: float, high: float) -> list[float]:
    """Round values, at least two, that span a range."""
    step = _round_step((high - low) / 6 or 1.0)
    first = math.floor(low / step)
    return [count * step for count in range(first, max(math.ceil(high / step), first + 1) + 1)]


def _round_step(at_least: float) -> float:
    """The least of 1, 2 and 5 times a power of ten that is at least so large."""
    power = 10.0 ** math.floor(math.log10(at_least))
    return next((each * power for each in (1, 2, 5) if each * power >= at_least), 10 * power)
