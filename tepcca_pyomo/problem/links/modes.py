"""Which links take cars: by their modes, else by their road type, unless they are closed."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from tepcca_pyomo.core.arrays import Bools
from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.problem.headers import squeezed
from tepcca_pyomo.problem.links.columns import Column, Links, option
from tepcca_pyomo.problem.links.defaults import road_type
from tepcca_pyomo.problem.links.names import UNUSED


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


CARS = _set(
    "all any auto autos automobile a car cars c sov drive driving passenger p passengercar "
    "privatecar motorcar motorvehicle motorvehicles vehicle vehicles pkw"
)
NOT_CARS = _set(
    "walk walking foot pedestrian pedestrians ped bike bikes bicycle bicycles cycle cycling bus "
    "buses transit pt tram rail train subway metro lightrail passengerrail freightrail ferry "
    "truck trucks hgv freight taxi hov hov2 hov3 motorcycle emergency none w b t"
)
_NO_ROADS = _set(
    "footway footpath sidewalk walkway cycleway cyclepath bikepath bikeway pedestrian steps "
    "bridleway"
)
_TRANSIT = _set("busway rail railway lightrail tram subway")
_NO_OSM_ROADS = _set(
    "path track trackgrade1 trackgrade2 trackgrade3 trackgrade4 trackgrade5 corridor elevator "
    "platform busguideway construction proposed abandoned raceway"
)
YES, NO = _set("true yes y t 1"), _set("false no n f 0")


def split_uses(cell: str, known: Collection[str] = ()) -> set[str]:
    """Commas part uses. Spaces do too, but only between words that are each a use."""
    uses = set()
    for use in re.split(r"[,;|/+]", cell.casefold()):
        parts = [squeezed(word) for word in use.split()]
        whole = "".join(parts)
        is_list = whole not in NOT_CARS and whole not in known and "passenger" not in parts
        is_list = is_list and all(w in CARS or w in NOT_CARS or w in known for w in parts)
        uses |= set(parts) if is_list else {whole}
    return uses - {""}


def car_uses(asked: str | None, groups: Mapping[str, str]) -> set[str]:
    """The uses that take in cars. A group's own definition wins over a built-in name."""
    names = {squeezed(group): uses for group, uses in groups.items()}
    members = {name: split_uses(uses, names) for name, uses in names.items()}
    if asked:
        cars = split_uses(asked, names) | ({"all", "any"} - set(members))
    else:  # a group of cars may be made of uses that only its author knows, as auto of da and sr2
        others = {name for name, uses in members.items() if uses <= NOT_CARS | CARS | set(names)}
        cars = set(CARS) - (others - {name for name, uses in members.items() if name in uses})
    while more := {name for name, uses in members.items() if uses & cars} - cars:
        cars |= more
    return cars


def keep_car_links(links: Links, classes: Collection[str]) -> None:
    """Set aside the links that no car may use. `classes` are the demand's vehicle classes."""
    if not links.columns["modes"] and "modes" not in links.options.columns:
        links.columns["modes"] += _columns_of_modes(links)
    for column in links.columns["open"]:
        if not column.side:
            _set_aside(links, _closed(links, column), column, "open", "closes them to cars")
    for column in links.columns["modes"]:
        if not column.side:
            barred = _bars_cars(links, column, classes)
            _set_aside(links, barred, column, "modes", "leaves out cars")
    for column in links.columns["road_type"]:
        barred = _is_no_road(links, column)
        if not barred.all():  # else it is a network for others than cars
            _set_aside(links, barred, column, "road_type", "is not a road for cars")


def _columns_of_modes(links: Links) -> list[Column]:
    """Under any name, a column that holds only modes, cars among them, is one of modes."""

    def are_modes(cells: Iterable[object]) -> bool:
        uses = set().union(*(split_uses(str(cell)) for cell in cells))
        return uses <= CARS | NOT_CARS and all(len(use) > 1 for use in uses)

    table, found = links.table, []
    for name, cells in table.frame.items():
        is_free = name not in ("arc", "tail", "head", "name", *links.habits.inert)
        is_free = is_free and not name.startswith(UNUSED) and cells.dtype.kind == "O"
        if is_free and are_modes(cells.head(20).dropna()):
            column = Column(name, table.headers.get(name, name))
            kinds = links.words(column)[0]
            if are_modes(kinds) and any(split_uses(kind) & CARS for kind in kinds):
                found.append(column)
    return found


def keep_car_arcs(links: Links, classes: Collection[str]) -> None:
    """The same, by the columns that speak of one direction."""
    for role in ("open", "modes"):
        for column in [column for column in links.columns[role] if column.side]:
            barred = (
                _closed(links, column) if role == "open" else _bars_cars(links, column, classes)
            )
            _set_aside(links, barred & links.facing(column), column, role, "leaves out cars")


def _set_aside(links: Links, barred: Bools, column: Column, role: str, why: str) -> None:
    if not barred.any():
        return
    cells, code = links.words(column)
    kinds = listing(cells[at] for at in np.unique(code[barred]))
    if barred.all():
        remedy = "name the modes that count with --modes, or " if role == "modes" else ""
        raise InputError(
            f"{links.table.source}: no link allows cars, since the column {column.header} holds "
            f"only: {kinds}. To use them, {remedy}ignore the column with {option(role)}"
        )
    links.note(
        f"set aside {barred.sum():,} of {len(links):,} links, whose {column.header} {why}: "
        f"{kinds}. To keep them, give {option(role)}"
    )
    links.used.add(column.name)
    links.keep(~barred)


def _closed(links: Links, column: Column) -> Bools:
    cells, code = links.words(column)
    name = squeezed(column.header if column.name == "open" or column.is_default else column.name)
    if name == "status":
        closing = _set("closed inactive disabled removed")
    elif name == "access":
        closing = _set("no false")
    elif not set(cells) - {""} <= YES | NO and not name.startswith("motor"):
        closing = frozenset()  # such as a count of cars
    else:
        closing = (
            YES
            if re.search("closed|disabled|(foot|pedestrian|walk|bike|bus|transit)only", name)
            else NO
        )
    return np.array([cell in closing for cell in cells])[code]


def _is_no_road(links: Links, column: Column) -> Bools:
    cells, code = links.words(column)
    is_osm = squeezed(column.header) in ("highway", "fclass")
    kinds = _NO_ROADS | _TRANSIT | (_NO_OSM_ROADS if is_osm else set())
    barred = np.array([squeezed(road_type(cell)) in kinds for cell in cells])[code]
    for modes in links.columns["modes"] if barred.any() else []:  # which have the last word
        uses, which = links.words(modes)
        barred &= np.array([not use for use in uses])[which]
    if not (is_osm or links.habits.gmns or "road_type" in links.options.columns or barred.all()):
        # A model may well let its trips choose between a road and a railway.
        is_transit = barred & np.array([squeezed(cell) in _TRANSIT for cell in cells])[code]
        links.table.fault(
            is_transit, column.name, "the trips may or may not use a link of the type '{}'"
        )
        links.table.raise_faults(
            f"To set such links aside, give {option('road_type', column.header)} and to keep them, "
            f"give {option('road_type')}"
        )
    return barred


def _bars_cars(links: Links, column: Column, classes: Collection[str]) -> Bools:
    table, options, habits = links.table, links.options, links.habits
    cells, code = links.words(column)
    exact = [*map(str, table.ids(column.name, needed=False).distinct), ""]
    options.heeded.add("modes")
    links.used.add(column.name)
    cars = car_uses(options.modes, habits.use_groups)
    known = cars | NOT_CARS | set(map(squeezed, habits.use_groups))
    letters = {mode.strip() for mode in (options.modes or "c").split(",")}
    if (
        max(map(len, letters)) == 1
        and not habits.use_groups
        and _are_letters(cells, known, letters)
    ):
        # AequilibraE's modes are letters, in which case counts.
        links.spent |= {column.name} if options.modes else set()
        admitted = [
            not cell or bool(letters & set(x)) for cell, x in zip(cells, exact, strict=True)
        ]
        return ~np.array(admitted)[code]
    # A None is a blank, but none is no mode at all.
    uses = [
        {"none"} if x == "none" else split_uses(c, known) for c, x in zip(cells, exact, strict=True)
    ]
    barred = np.array([bool(use) and not use & cars for use in uses])
    if habits.use_groups or options.modes:
        links.spent.add(column.name)
    if not habits.gmns and not options.modes:
        unclear = barred & np.array([not use <= known for use in uses])
        table.fault(unclear[code], column.name, "'{}' may or may not admit cars")
        table.raise_faults(
            f"Name the modes that count with --modes, or ignore the column with {option('modes')}"
        )
    for name in classes:
        admits = np.array([not use or bool(use & {squeezed(name), "all"}) for use in uses])
        if any(squeezed(name) in use for use in uses) and (admits == barred)[code].any():
            raise InputError(
                f"{table.source}: the column {column.header} gives the class {name} other links "
                "than cars. List the arcs that each class may not use as barred, in classes.csv, "
                f"and ignore the column with {option('modes')}"
            )
    return barred[code]


def _are_letters(cells: list[str], known: set[str], wanted: set[str]) -> bool:
    """Such as `c`, `cw` and `tbwc`, where c is for cars, t transit, b bicycles and w walking."""

    def is_code(cell: str) -> bool:
        usual = len(set(cell) & set("ctbw"))
        return len(cell) == 1 or (cell not in known and usual >= (1 if len(cell) <= 4 else 3))

    codes = [cell for cell in cells if cell]
    is_met = any(letter.casefold() in code for letter in wanted for code in codes)
    # In some GMNS files, a is for auto and p for passenger cars.
    return is_met and all(c.isalpha() and is_code(c) and c not in ("a", "p") for c in codes)
