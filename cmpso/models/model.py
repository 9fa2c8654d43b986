"""A trained tree, forest or vote as plain arrays: quick to load, and safe to share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmpso import archives
from cmpso.arrays import Floats, Integers
from cmpso.errors import InputError
from cmpso.files import PathLike
from cmpso.models.labels import LABELS

FORMAT_VERSION = 1
_KIND = "model"
_ARRAYS = {  # kind of number, and axes
    "configurations": ("f", 2),
    "roots": ("i", 1),
    "voters": ("i", 1),
    "column": ("i", 1),
    "threshold": ("f", 1),
    "children": ("i", 2),
    "shares": ("f", 2),
}
LEAF = -1


@dataclass(frozen=True, eq=False)
class Model:
    """Predicts the class of each of its `configurations` from a problem's `features`.

    The trees' nodes share one numbering. A row goes to a node's first child if its `column` is at
    most the `threshold`. A leaf has column −1, and its first child is a row of `shares`. A voter
    averages its trees' shares; the most voted class wins, and the better class wins a tie.
    """

    features: tuple[str, ...]
    parameters: tuple[str, ...]
    info: dict[str, Any]
    configurations: Floats  # [configuration, parameter]
    roots: Integers  # [tree]
    voters: Integers  # [tree]
    column: Integers  # [node]
    threshold: Floats  # [node]
    children: Integers  # [node, 2]
    shares: Floats  # [leaf, class]

    def _leaf_shares(self, root: int, rows: Floats) -> Floats:
        nodes = np.full(len(rows), root)
        while (moving := np.flatnonzero(self.column[nodes] != LEAF)).size:
            at = nodes[moving]
            second = rows[moving, self.column[at]] > self.threshold[at]
            nodes[moving] = self.children[at, second.astype(int)]
        return np.asarray(self.shares[self.children[nodes, 0]])

    def predict(self, rows: Floats) -> Integers:
        """Indices into `LABELS` for rows of (features…, parameters…)."""
        rows = np.asarray(rows, dtype=np.float32)  # as scikit-learn compares them
        votes = np.zeros((len(rows), len(LABELS)), dtype=int)
        for voter in set(self.voters.tolist()):
            roots = self.roots[self.voters == voter]
            shares = sum(self._leaf_shares(root, rows) for root in roots)
            votes[np.arange(len(rows)), np.argmax(shares, axis=1)] += 1
        classes: Integers = votes.argmax(axis=1)
        return classes

    def classify(self, features: Mapping[str, float]) -> Integers:
        """The class of every configuration on a problem with these features."""
        measured = np.tile(
            [features[name] for name in self.features], (len(self.configurations), 1)
        )
        return self.predict(np.hstack([measured, self.configurations]))

    def _arrays(self) -> archives.Arrays:
        return {name: getattr(self, name) for name in _ARRAYS}

    def digest(self) -> str:
        return archives.digest(self._arrays(), [self.features, self.parameters])

    def save(self, path: PathLike) -> None:
        header = {"features": self.features, "parameters": self.parameters, "info": self.info}
        archives.save(path, _KIND, FORMAT_VERSION, header, self._arrays(), compress=True)

    @classmethod
    def load(cls, path: PathLike) -> "Model":
        header, arrays = archives.load(path, _KIND, FORMAT_VERSION)
        try:
            names = (tuple(map(str, header[key])) for key in ("features", "parameters"))
            model = cls(next(names), next(names), dict(header["info"]), **arrays)
            sound = model._is_sound()
        except (KeyError, TypeError, ValueError, IndexError):
            sound = False
        if not sound:
            raise InputError(f"{path} is damaged: its trees are not well formed")
        return model

    def _is_sound(self) -> bool:
        """Whether every walk stays within the arrays and ends at a leaf."""
        if {name: (a.dtype.kind, a.ndim) for name, a in self._arrays().items()} != _ARRAYS:
            return False
        nodes, leaf = len(self.column), self.column == LEAF
        inner, rows = self.children[~leaf], self.children[leaf, 0]
        return bool(
            self.children.shape == (nodes, 2)
            and self.threshold.shape == (nodes,)
            and self.shares.shape[1] == len(LABELS)
            and self.configurations.shape[1] == len(self.parameters)
            and len(self.configurations) > 0
            and len(self.roots) == len(self.voters) > 0
            and np.isfinite(self.configurations).all()
            and np.isfinite(self.shares).all()
            and (np.diff(self.roots, prepend=-1, append=nodes) > 0).all()
            and (self.column >= LEAF).all()
            and (self.column < len(self.features) + len(self.parameters)).all()
            and ((inner > np.flatnonzero(~leaf)[:, None]) & (inner < nodes)).all()
            and ((rows >= 0) & (rows < len(self.shares))).all()
        )
