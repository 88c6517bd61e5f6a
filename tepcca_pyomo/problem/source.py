"""What a problem remembers of the files that it came from. None of it affects the answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

REVERSE = ":reverse"  # ends the id of a two-way link's second arc
LINK_ID, BACKWARD_ONLY = "tepcca:link", "tepcca:backward"


@dataclass(frozen=True, eq=False)
class Source:
    """
    Attributes:
        crs: The coordinate system of the nodes and of the arcs' `geometry`, as PROJ takes it.
        links: The user's own table of links, under the user's own headers, where the arcs are
            not simply its rows. It also has the columns `LINK_ID` and `BACKWARD_ONLY`.
        is_layer: Whether the links came from a GIS layer.
        connectors: For each arc that was made up to join a zone to the roads, why it is there.
    """

    crs: str | None = None
    links: pd.DataFrame | None = None
    is_layer: bool = False
    connectors: Mapping[str, str] = field(default_factory=dict)
