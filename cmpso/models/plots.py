"""A picture of a confusion matrix."""

from typing import Any

import numpy as np

from cmpso.models.labels import LABELS


def draw_confusion(axes: Any, counts: list[list[int]], title: str) -> None:
    """Counts, shaded by their share of the true class."""
    matrix = np.array(counts)
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(matrix):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axes.text(column, row, count, ha="center", va="center", color=colour, fontsize=7)
    axes.set_xticks(range(len(LABELS)), LABELS, rotation=40, ha="right", fontsize=8)
    axes.set_yticks(range(len(LABELS)), LABELS, fontsize=8)
    axes.set(xlabel="predicted", ylabel="true")
    axes.set_title(title, fontsize=10)
