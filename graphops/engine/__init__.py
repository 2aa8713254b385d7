"""Supersteps on a partitioned graph. These are the names that a method is written with."""

from graphops.engine.checkpoint import State
from graphops.engine.components import connected
from graphops.engine.cover import UNPLACED, Cover
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups, LabelGroups
from graphops.engine.keyed import ranks, reduce_by, take
from graphops.engine.named import Named
from graphops.engine.spread import Vector, by_row, draws, held, ids_like, total_of
from graphops.engine.table import Table, column_sums, summed

__all__ = [
    "UNPLACED",
    "Cover",
    "Graph",
    "Groups",
    "LabelGroups",
    "Named",
    "State",
    "Table",
    "Vector",
    "by_row",
    "column_sums",
    "connected",
    "draws",
    "held",
    "ids_like",
    "ranks",
    "reduce_by",
    "summed",
    "take",
    "total_of",
]
