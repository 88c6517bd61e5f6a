"""The columns of each kind of table, and the other names that people give them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from tepcca_pyomo.core.errors import InputError

_UNIT = re.compile(r"(?<=\S)\s*[(\[][^()\[\]]*[)\]]\s*$")


def squeezed(header: object) -> str:
    """A name without its case, spaces, punctuation or unit: `Free-flow time (min)`."""
    return _squeezed(str(header)[:200])


@lru_cache(maxsize=4096)
def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", text).casefold())


@dataclass(frozen=True)
class Schema:
    """Each dictionary maps our name for a column to its other names, split by spaces."""

    name: str
    ids: dict[str, str]  # read as text
    numbers: dict[str, str]
    formulas: dict[str, str] = field(default_factory=dict)
    keeps_others: bool = False
    may_be_matrix: bool = False
    says_renames: bool = True

    @cached_property
    def _meanings(self) -> dict[str, tuple[str, int]]:
        return {
            squeezed(spelling): (ours, rank)
            for ours, others in (self.ids | self.numbers | self.formulas).items()
            for rank, spelling in enumerate([ours, *others.split()])
        }

    def recognises(self, headers: Sequence[object]) -> int:
        """How many of our columns these cells name."""
        names = {_squeezed(header[:200]) for header in headers if isinstance(header, str)}
        return len({self._meanings[name][0] for name in names if name in self._meanings})

    def match(self, headers: Sequence[str], source: str) -> dict[str, int]:
        """The position of each of our columns that the headers name."""
        names = [squeezed(header) for header in headers]
        claims: dict[str, list[tuple[int, int]]] = {}
        for position, name in enumerate(names):
            if name in self._meanings:
                ours, rank = self._meanings[name]
                # A delay function's parameters go by their own names, whatever those are.
                if not (rank and ours in self.numbers and "delay" in names and self.keeps_others):
                    claims.setdefault(ours, []).append((rank, position))
        for ours, rivals in claims.items():
            rivals.sort()
            (rank, first), (next_rank, second) = rivals[0], rivals[min(1, len(rivals) - 1)]
            if first != second and (rank == next_rank or (rank and ours not in ("arc", "node"))):
                raise InputError(
                    f"{source}: the columns '{headers[first]}' and '{headers[second]}' could both "
                    f"be the column {ours}. Rename or remove one."
                )
        return {ours: rivals[0][1] for ours, rivals in claims.items()}


_ARC = "arc_id link_id link edge_id edge id"
_TAIL = "from from_node from_node_id from_id init_node tail_node a_node source start_node start u"
_HEAD = "to to_node to_node_id to_id term_node head_node b_node target end_node end v"
_ENDS = {"arc": _ARC, "tail": _TAIL, "head": _HEAD}
_ORIGIN = "o orig o_zone_id o_zone orig_taz origin_id origin_zone origin_node from_zone"
_DESTINATION = (
    "d dest d_zone_id d_zone dest_taz destination_id destination_zone destination_node to_zone"
)
_CLASS = "vehicle_class user_class"
_LIMIT = "limits hard_limit flow_limit max_flow upper_bound"

ARCS = Schema(
    "arcs",
    ids=_ENDS | {"delay": ""},
    numbers={
        "limit": _LIMIT,
        "capacity": "cap",
        "free_flow_time": "fft fftt t0 free_flow_travel_time",
        "b": "bpr_alpha bpr_b alpha",
        "power": "bpr_beta bpr_power beta",
        "toll": "",
        "length": "distance",
        "background": "background_flow preload",
    },
    formulas={"cost": "cost_function cost_formula", "points": ""},
    keeps_others=True,
)
DEMAND = Schema(
    "demand",
    ids={
        "origin": _ORIGIN + " from from_node source",
        "destination": _DESTINATION + " to to_node target",
        "class": _CLASS,
    },
    numbers={"demand": "trips volume total flow od_flow od_demand value count"},
    formulas={"unserved_cost": ""},
    may_be_matrix=True,
)
NODES = Schema(
    "nodes",
    ids={"node": "node_id id n", "through": "thru", "is_zone": ""},
    numbers={"x": "x_coord lon lng long longitude easting", "y": "y_coord lat latitude northing"},
)
CLASSES = Schema(
    "classes",
    ids={"class": _CLASS + " name", "barred": ""},
    numbers={"pce": "pcu", "toll_factor": "", "distance_factor": ""},
)
GROUPS = Schema("groups", ids={"group": "group_id name"}, numbers={"limit": _LIMIT})
GROUP_ARCS = Schema("group_arcs", ids={"group": "group_id"} | _ENDS, numbers={"weight": ""})
SETTINGS = Schema("settings", ids={}, numbers={"toll_factor": "", "distance_factor": ""})
LIMITS = Schema("limits", ids=_ENDS, numbers={"limit": _LIMIT, "capacity": "cap"})
FLOWS = Schema(
    "flows",
    ids=_ENDS
    | {
        "origin": _ORIGIN,
        "destination": _DESTINATION,
        "class": _CLASS,
        "arcs": "links link_sequence link_id_sequence link_ids arc_sequence edges path",
    },
    numbers={
        "flow": "volume vol flows path_flow link_flow link_volume total_flow",
        "flow_ab": "ab_flow pce_ab",
        "flow_ba": "ba_flow pce_ba",
    },
)

OURS = {schema.name: schema for schema in (ARCS, DEMAND, NODES, CLASSES, GROUPS, GROUP_ARCS)}
FILE_NAMES = {name: (name,) for name in OURS} | {
    "arcs": ("arcs", "links", "edges"),
    "demand": ("demand", "trips", "od"),
    "flows": ("flows", "paths", "start"),
}
