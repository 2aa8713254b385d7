"""A scene as SVG with no script, which any notebook viewer shows."""

import math
from html import escape

from graphops.result.picture.scene import INK, Disc, Label, Scene, Slice, Stroke


def as_svg(scene: Scene) -> str:
    shapes = [*map(_lines, scene.strokes), *map(_pie, scene.discs), *map(_text, scene.labels)]
    return (
        f'<svg viewBox="0 0 {scene.width} {scene.height}" width="{scene.width}" role="img" '
        f'aria-label="{escape(scene.title)}" style="max-width: 100%; height: auto" '
        f'text-anchor="middle" font-family="sans-serif">{"".join(shapes)}</svg>'
        f"<p>{escape(scene.title)}. {escape(scene.caption)}</p>"
    )


def _lines(stroke: Stroke) -> str:
    path = ("M%.1f %.1fL%.1f %.1f" * len(stroke.ends)) % tuple(stroke.ends.ravel().tolist())
    look = f'stroke="{stroke.colour}" stroke-width="{stroke.width:.2f}"'
    title = f"<title>{escape(stroke.note)}</title>" * bool(stroke.note)
    return f'<path d="{path}" {look} opacity="{stroke.opacity:.2f}">{title}</path>'


def _pie(disc: Disc) -> str:
    place = f'cx="{disc.x:.1f}" cy="{disc.y:.1f}" r="{disc.radius:.1f}"'
    wedges = "".join(_wedge(part, disc) for part in disc.slices[1:])
    title = f"<title>{escape(disc.name)}: {escape(disc.note)}</title>"
    return f'<g>{title}<circle {place} fill="{disc.slices[0].colour}"/>{wedges}</g>'


def _wedge(part: Slice, disc: Disc) -> str:
    x, y, r = disc.x, disc.y, disc.radius
    start, stop = (
        f"{x + r * math.sin(math.tau * turn):.2f} {y - r * math.cos(math.tau * turn):.2f}"
        for turn in (part.start, part.stop)
    )
    arc = f"A{r:.2f} {r:.2f} 0 {part.stop - part.start > 0.5:d} 1 {stop}"
    return f'<path d="M{x:.1f} {y:.1f}L{start}{arc}Z" fill="{part.colour}"/>'


def _text(label: Label) -> str:
    halo = "" if label.inside else ' stroke="white" stroke-width="3" paint-order="stroke"'
    place = f'x="{label.x:.1f}" y="{label.y:.1f}" dy=".35em" font-size="{label.size:.1f}"'
    return f'<text {place} fill="{INK}" pointer-events="none"{halo}>{escape(label.text)}</text>'
