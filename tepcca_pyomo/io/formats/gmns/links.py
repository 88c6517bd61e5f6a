"""From the links of a GMNS network to arcs with BPR costs in minutes."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools, Floats
from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.formats.gmns.units import find_units
from tepcca_pyomo.io.tables.columns import Schema
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.table import Table

LINK = Schema(
    "link",
    ids={
        "link_id": "",
        "from_node_id": "",
        "to_node_id": "",
        "directed": "",
        "allowed_uses": "allowed_use",
        "geometry_id": "",
    },
    numbers=dict.fromkeys(("length", "free_speed", "capacity", "lanes", "limit", "background"), "")
    | {"toll": "vdf_toll vdf_toll1", "vdf_length_mi": "", "vdf_free_speed_mph": ""}
    | {f"vdf_{name}1": f"vdf_{name}" for name in ("fftt", "cap", "alpha", "beta")},
    says_renames=False,
)
CARS = {"all", "auto", "a", "car", "c", "sov", "drive", "passenger", "p", "motor_vehicle"}
_IDS = {"arc": "link_id", "tail": "from_node_id", "head": "to_node_id"}
_KEPT = ("limit", "background", "name", "facility_type", "geometry")
_PLAUSIBLE_MINUTES = (0.002, 60)  # for the median link


def split_uses(cell: object) -> set[str]:
    return set(re.split(r"[,;|\s]+", str(cell).lower())) - {""}


def keep_car_links(links: Table, cars: set[str], reading: Reading) -> None:
    if "allowed_uses" not in links:
        return
    uses = links.ids("allowed_uses", needed=False)
    barred = [not split_uses(use) & cars for use in uses.distinct]
    aside = np.array([*barred, False])[uses.code]
    if aside.any():
        kinds = listing(use for use, no in zip(uses.distinct, barred, strict=True) if no)
        if aside.all():
            raise InputError(f"{links.source}: no link allows cars (auto). They allow: {kinds}.")
        reading.note(
            f"{links.source}: set aside {aside.sum():,} of {len(links):,} links, whose "
            f"allowed_uses leave out cars: {kinds}."
        )
        links.keep(~aside)


def links_to_arcs(links: Table, config: Table | None, reading: Reading) -> Table:
    """The faults of the links are raised here, where they have their GMNS names."""
    dialect = "osm2gmns" if "osm_way_id" in links else None
    plus = "vdf_length_mi" in links or "vdf_free_speed_mph" in links
    if "link_id" not in links:
        links.frame["link_id"] = np.arange(1, len(links) + 1)
    links.unique_ids("link_id")
    length = links.numbers("length", needed=False)
    time = _times(links, length, config, "GMNS Plus" if plus else dialect, reading)
    b = links.numbers("vdf_alpha1", needed=False, default=0.15)
    power = links.numbers("vdf_beta1", needed=False, default=4.0)
    capacity = _capacities(links, (time > 0) & (b > 0), None if plus else dialect, reading)
    two_way = ~links.flags("directed", True)
    toll = {"toll": links.numbers("toll", needed=False)} if "toll" in links else {}
    links.raise_faults()
    if links.blank("vdf_alpha1").any() or links.blank("vdf_beta1").any():
        reading.note(f"{links.source}: BPR's alpha and beta are 0.15 and 4 where none are given.")

    ids = {ours: links.texts(theirs) for ours, theirs in _IDS.items()}
    costs = {"free_flow_time": time, "capacity": capacity, "b": b, "power": power}
    kept = {name: links.frame[name].array for name in _KEPT if name in links}
    frame = pd.DataFrame(ids | costs | {"length": length} | toll | kept)
    totals = (
        {} if links.blank("vdf_cap1").any() else {"capacity": links.headers.get("vdf_cap1", "")}
    )
    arcs = Table(frame, links.source, links.rows, _IDS | totals, text_ids=True)
    if two_way.any():
        reading.note(f"{links.source}: {two_way.sum():,} undirected links are an arc each way.")
        _add_reverses(arcs, two_way)
    return arcs


def _times(
    links: Table, length: Floats, config: Table | None, dialect: str | None, reading: Reading
) -> Floats:
    time = links.numbers("vdf_fftt1", needed=False)
    given = ~links.blank("vdf_fftt1")
    if given.any():
        reading.note(f"{links.source}: times are minutes, from {links.headers['vdf_fftt1']}.")
    miles, mph = (links.numbers(n, needed=False) for n in ("vdf_length_mi", "vdf_free_speed_mph"))
    if (imperial := ~given & (miles >= 0) & (mph > 0)).any():
        time[imperial] = 60 * miles[imperial] / mph[imperial]
        reading.note(f"{links.source}: times are minutes, from vdf_length_mi and its speed.")
    rest = ~given & ~imperial
    if not rest.any():
        return time
    links.require("length", "free_speed")
    units = find_units(config, dialect, reading)
    speed = links.numbers("free_speed", needed=rest)
    links.fault(rest & links.blank("length"), "length", "blank, but a number is needed")
    links.fault(rest & (speed == 0), "free_speed", "a link with no VDF_fftt1 needs a speed above 0")
    with np.errstate(all="ignore"):
        time[rest] = (units.minutes * length / speed)[rest]
    reading.note(
        f"{links.source}: times are minutes, from length in {units.length} and free_speed in "
        f"{units.speed}, {units.reason}; see --length-unit and --speed-unit."
    )
    moving = time[rest & (time > 0)]
    if len(moving) and not _PLAUSIBLE_MINUTES[0] <= np.median(moving) <= _PLAUSIBLE_MINUTES[1]:
        reading.warn(
            f"The median link of {links.source} takes an implausible {np.median(moving):,.4g} "
            f"minutes at free flow. If its lengths are not in {units.length}, set --length-unit."
        )
    return time


def _capacities(links: Table, rising: Bools, dialect: str | None, reading: Reading) -> Floats:
    capacity = links.numbers("vdf_cap1", needed=False, infinite=True)
    rest = links.blank("vdf_cap1")
    if not rest.all():
        reading.note(f"{links.source}: capacities are totals, from {links.headers['vdf_cap1']}.")
    if not rest.any():
        return capacity
    links.require("capacity")
    own = links.numbers("capacity", needed=rest, infinite=True)
    total = reading.capacity == "total" if reading.capacity else dialect is not None
    reason = "as asked" if reading.capacity else f"as in {dialect or 'the GMNS specification'}"
    if total:
        reading.note(f"{links.source}: capacity is the link's total, {reason}; see --capacity.")
    else:
        lanes = links.numbers("lanes", needed=False, default=1.0)
        cause = "with 0 lanes a link has no capacity; leave cars out of its allowed_uses"
        links.fault(rest & rising & (lanes == 0), "lanes", cause)
        blanks = " (1 where blank)" if links.blank("lanes")[rest].any() else ""
        reading.note(
            f"{links.source}: capacity is per lane, {reason}, and was multiplied by "
            f"lanes{blanks}; see --capacity."
        )
        with np.errstate(all="ignore"):
            own = own * lanes
    return np.where(rest, own, capacity)


def _add_reverses(arcs: Table, two_way: Bools) -> None:
    """Each reverse comes right after its link."""
    link = np.repeat(np.arange(len(arcs)), 1 + two_way)
    reverse = np.diff(link, prepend=-1) == 0
    arcs.keep(link)
    arc, tail, head = (arcs.frame[name].to_numpy(dtype=object) for name in _IDS)
    arcs.frame["arc"] = np.where(reverse, arc + ":reverse", arc)
    arcs.frame["tail"], arcs.frame["head"] = np.where(reverse, [head, tail], [tail, head])
