"""The units of a GMNS network: from the options, else `config.csv`, else the dialect's habit."""

from __future__ import annotations

from dataclasses import dataclass

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.tables.columns import squeezed
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.table import Table

_MILE = 1609.344
_LENGTHS = {  # metres in one, and other spellings
    "mi": (_MILE, "mile miles"),
    "km": (1000.0, "kilometer kilometers kilometre kilometres"),
    "m": (1.0, "meter meters metre metres"),
    "ft": (0.3048, "foot feet"),
}
_SPEEDS = {  # metres in an hour
    "mph": (_MILE, "mih mihr mileperhour milesperhour"),
    "km/h": (1000.0, "kph kmph kmhr kilometerperhour kilometersperhour kilometresperhour"),
    "m/s": (3600.0, "mps meterpersecond meterspersecond metrespersecond"),
}


@dataclass(frozen=True)
class Units:
    length: str
    speed: str
    reason: str

    @property
    def minutes(self) -> float:
        """What turns length over speed into minutes."""
        return 60 * (_LENGTHS[self.length][0] / _SPEEDS[self.speed][0])


def find_units(config: Table | None, dialect: str | None, reading: Reading) -> Units:
    """Both dialects that can be recognised, osm2gmns and GMNS Plus, are metric."""
    units, reasons = [], []
    for option, given, column, known, habit in (
        ("--length-unit", reading.length_unit, "long_length", _LENGTHS, ("mi", "m")),
        ("--speed-unit", reading.speed_unit, "speed", _SPEEDS, ("mph", "km/h")),
    ):
        if given is not None:
            units.append(_unit(given, known, option))
            reasons.append("as asked")
        elif config is not None and len(config) and not config.blank(column)[0]:
            place = f"{config.source}, {config.place(0, column)} (or {option})"
            units.append(_unit(config.cell(column, 0), known, place))
            reasons.append(f"as {config.source} says")
        else:
            units.append(habit[dialect is not None])
            reasons.append(f"as {dialect} writes them" if dialect else "by default")
    return Units(units[0], units[1], " and ".join(dict.fromkeys(reasons)))


def _unit(word: str, known: dict[str, tuple[float, str]], place: str) -> str:
    for unit, (_, spellings) in known.items():
        if squeezed(word) in (squeezed(unit), *spellings.split()):
            return unit
    raise InputError(f"{place}: there is no unit '{word}'. There are: {listing(known)}.")
