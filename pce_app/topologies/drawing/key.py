"""A legend whose size is known before it is drawn, so that a figure can leave room for it."""

import math
from collections.abc import Sequence
from typing import Any

from pce_app.topologies.drawing.rendering import fitted, text_width_pt

# In multiples of the type's size.
_SAMPLE, _SAMPLE_GAP, _COLUMN_GAP, _LINE_GAP, _LINE = 2.8, 0.6, 1.3, 0.45, 1.52


class Key:
    def __init__(self, entries: Sequence[tuple[str, Any]], width_pt: float, size_pt: float) -> None:
        """Each entry is a name and the artist that is its sample."""
        beside_pt = (_SAMPLE + _SAMPLE_GAP + _COLUMN_GAP) * size_pt + 2
        self._labels = [fitted(name, width_pt - beside_pt, size_pt) for name, _ in entries]
        self._samples = [sample for _, sample in entries]
        self._size_pt = size_pt
        widths_pt = [text_width_pt(label, size_pt) + beside_pt for label in self._labels]
        fit = len(entries) if sum(widths_pt) <= width_pt else int(width_pt // max(widths_pt))
        lines = math.ceil(len(entries) / max(fit, 1))
        self._columns = math.ceil(len(entries) / max(lines, 1))
        self.height_pt = lines * _LINE * size_pt + 1

    def draw(self, figure: Any, top_centre: tuple[float, float], transform: Any) -> None:
        if not self._labels:
            return
        legend = figure.legend(
            self._samples,
            ["x"] * len(self._labels),
            loc="upper center",
            bbox_to_anchor=top_centre,
            bbox_transform=transform,
            ncols=self._columns,
            fontsize=self._size_pt,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=_SAMPLE,
            handletextpad=_SAMPLE_GAP,
            columnspacing=_COLUMN_GAP,
            labelspacing=_LINE_GAP,
        )
        # Only now, since older Matplotlib drops a label that starts with _.
        for text, label in zip(legend.get_texts(), self._labels, strict=True):
            text.set_text(label)
