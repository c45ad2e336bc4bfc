"""The table of distances to an epoch's pickups from its vehicles."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dispatcher.layout.model import Target

Table: TypeAlias = NDArray[np.float32]
"""The distance to each target (rows) from each node (columns)."""

_REUSE_FROM_CELLS = 50_000


class LatestTable:
    """From one epoch to the next most jobs stay, and most vehicles are at the same node."""

    def __init__(self) -> None:
        self._latest: tuple[dict[Target, int], NDArray[np.intp], Table] = (
            {},
            np.empty(0, np.intp),
            np.empty((0, 0), np.float32),
        )

    def updated(
        self,
        targets: Sequence[Target],
        nodes: NDArray[np.intp],
        look_up: Callable[[Sequence[Target], NDArray[np.intp]], Table],
        *,
        keeps_fields: bool,
    ) -> Table:
        """`keeps_fields` looks the known targets up even if no node has changed, so that they stay cached."""
        if len(targets) * len(nodes) < _REUSE_FROM_CELLS:
            return look_up(targets, nodes)
        rows_before, nodes_before, before = self._latest
        if (
            len(nodes) != len(nodes_before)
            or len(moved := np.flatnonzero(nodes != nodes_before)) > len(nodes) / 3
        ):
            table = look_up(targets, nodes)
        else:
            table = before.take([rows_before.get(target, 0) for target in targets], axis=0)
            known = [row for row, target in enumerate(targets) if target in rows_before]
            new = [row for row, target in enumerate(targets) if target not in rows_before]
            if len(moved) or keeps_fields:
                table[np.ix_(np.array(known, np.intp), moved)] = look_up(
                    [targets[row] for row in known], nodes[moved]
                )
            table[new] = look_up([targets[row] for row in new], nodes)
        table.flags.writeable = False
        self._latest = ({target: row for row, target in enumerate(targets)}, nodes.copy(), table)
        return table
