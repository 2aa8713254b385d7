"""A scene, drawn with matplotlib."""

from importlib import import_module
from typing import Any

from graphops.result.picture.scene import INK, Scene

_INCHES = 8, 6


def require_matplotlib() -> None:
    try:
        import_module("matplotlib")
    except ImportError as error:
        raise ImportError(
            "plot() needs matplotlib: run `pip install matplotlib`, or install graphops with its "
            "`plot` extra"
        ) from error


def draw(scene: Scene, axes: Any) -> Any:
    from matplotlib.collections import LineCollection, PatchCollection
    from matplotlib.patches import Wedge
    from matplotlib.patheffects import withStroke

    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=_INCHES).add_axes((0, 0, 1, 0.94))
    axes.set(xlim=(0, scene.width), ylim=(scene.height, 0), aspect="equal", title=scene.title)
    axes.set_axis_off()
    # Widths and type are in points, but should keep their size beside the discs.
    box = axes.get_window_extent()
    points = min(box.width / scene.width, box.height / scene.height) * 72 / axes.figure.dpi
    for stroke in scene.strokes:
        look = {"color": stroke.colour, "linewidth": stroke.width * points, "alpha": stroke.opacity}
        axes.add_collection(LineCollection(list(stroke.ends.reshape(-1, 2, 2)), zorder=1, **look))
    parts = [(disc, part) for disc in scene.discs for part in disc.slices]
    wedges = [
        Wedge((disc.x, disc.y), disc.radius, 360 * part.start - 90, 360 * part.stop - 90)
        for disc, part in parts
    ]
    colours = [part.colour for _, part in parts]
    axes.add_collection(PatchCollection(wedges, facecolors=colours, linewidths=0, zorder=2))
    for label in scene.labels:
        halo = [] if label.inside else [withStroke(linewidth=3 * points, foreground="white")]
        look = {"size": label.size * points, "color": INK, "path_effects": halo}
        # An id with dollar signs is not a formula.
        axes.text(label.x, label.y, label.text, ha="center", va="center", parse_math=False, **look)
    return axes
