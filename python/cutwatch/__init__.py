"""Bridges, articulation points and supply of a network, kept current as it changes.

>>> import cutwatch
>>> net = cutwatch.Network([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], undirected=True)
>>> net.bridges()
[Bridge(a='c', b='d', cut_off=1)]
>>> net.remove("a", "b")
True
>>> net.connectivity()["bridges"]
3
"""

from ._answers import (
    ArticulationPoint,
    Bridge,
    Connectivity,
    Dominator,
    Failure,
    Neighbourhood,
    NewLink,
    NodeComponent,
    NodeReach,
    Pair,
    StrongComponents,
    Supply,
    SupplyPath,
    Tally,
    WhatIf,
)
from ._core import __version__
from ._files import read
from ._network import Network
from ._report import InputWarning

__all__ = [
    "ArticulationPoint",
    "Bridge",
    "Connectivity",
    "Dominator",
    "Failure",
    "InputWarning",
    "Neighbourhood",
    "Network",
    "NewLink",
    "NodeComponent",
    "NodeReach",
    "Pair",
    "StrongComponents",
    "Supply",
    "SupplyPath",
    "Tally",
    "WhatIf",
    "__version__",
    "read",
]
