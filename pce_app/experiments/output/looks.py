"""How plots look: type for a paper's column, and series that differ in grey too."""

from typing import Any

from pce_app.topologies.drawing.rendering import GREY, INK, PT_PER_INCH

COLUMN_WIDTH_PT = 3.4 * PT_PER_INCH
TYPE_PT, SMALL_TYPE_PT = 8, 7
STYLE: dict[str, Any] = {
    **dict.fromkeys(("font.size", "axes.titlesize"), TYPE_PT),
    **dict.fromkeys(("axes.labelsize", "xtick.labelsize", "ytick.labelsize"), SMALL_TYPE_PT),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), GREY),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.5),
    **dict.fromkeys(("ytick.minor.width", "grid.linewidth", "hatch.linewidth"), 0.4),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right"), False),
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "grid.color": "#e2e5e9",
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
}

# Okabe and Ito's, without the yellow. The lengths share no factor, so that no look soon returns.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#222222", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^DvPX*<>ph"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.3, 1, 1.3)), (0, (2.2, 2.2)))
_HATCHES = ("", "/////", "", "xxxxx", "\\\\\\\\\\", ".....", "-----", "+++++", "|||||", "ooo")
_BAR_OPACITIES = (0.85, 0.35, 0.15)


def line_look(number: int) -> dict[str, Any]:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        "markerfacecolor": "none",
    }


def bar_look(number: int) -> dict[str, Any]:
    from matplotlib.colors import to_rgb

    opacity = _BAR_OPACITIES[number % len(_BAR_OPACITIES)] / (2 if number > 2 else 1)
    parts = to_rgb(COLOURS[number % len(COLOURS)])
    return {
        "facecolor": tuple(1 - opacity * (1 - part) for part in parts),
        "hatch": _HATCHES[number % len(_HATCHES)],
        "edgecolor": "#444444",
        "linewidth": 0.4,
    }


def limit_look(colour: str, *, centred: bool = False) -> dict[str, Any]:
    """An arrow that hangs from its point, unless it is centred on it."""
    from matplotlib.path import Path

    corners = [(0, 0), (0, -1), (-0.22, -0.68), (0, -1), (0.22, -0.68)]
    corners = [(x, y + 0.5 * centred) for x, y in corners]
    arrow = Path(corners, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO])
    look = {"marker": arrow, "markersize": 8 if centred else 18, "markerfacecolor": "none"}
    return look | {"color": colour, "linestyle": ""}
