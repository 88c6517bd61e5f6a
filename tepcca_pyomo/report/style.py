"""The colours and the number format that the plots and the page share.

Load is one blue that darkens, so it reads by lightness alone. Warm colours are kept for limits
that bind, and always come with a halo or a label. The hues are near those of Okabe and Ito.
"""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from tepcca_pyomo.core.arrays import Bools, Floats, Ints

INK, MUTED, FAINT = "#1c2530", "#5b6673", "#dfe3e8"
BLUE, GREEN, GREY = "#2f6aa3", "#00805e", "#b8b4ad"
HOT, HOT_HALO = "#cf4204", "#fdd9c2"
GROUP, GROUP_HALO = "#f0b323", "#fbe28f"
UNSERVED = "#7b3294"


class Kind(IntEnum):
    """How an arc stands to its own limit. Later kinds are drawn on top."""

    NO_LIMIT = 0
    LIGHT = 1
    BUSY = 2
    NEARLY_FULL = 3
    CLOSED = 4
    FULL = 5
    OVER = 6


KINDS = {  # the colour, and the words in a legend
    Kind.NO_LIMIT: (GREY, "no limit"),
    Kind.LIGHT: ("#bfd3e6", "under 50% of its limit"),
    Kind.BUSY: ("#8aafd3", "50 to 80%"),
    Kind.NEARLY_FULL: ("#4a7db3", "over 80%"),
    Kind.CLOSED: (MUTED, "closed"),
    Kind.FULL: (HOT, "full, with its price λ"),
    Kind.OVER: ("#6e0b2a", "over its limit"),
}


def kinds(load: Floats, saturated: Bools, closed: Bools, tolerance: float) -> Ints:
    """`load` is a share of the limit, and NaN where there is none."""
    rules = {
        Kind.CLOSED: closed,
        Kind.OVER: load > 1 + max(tolerance, 1e-6),
        Kind.FULL: saturated,
        Kind.NEARLY_FULL: load > 0.8,
        Kind.BUSY: load >= 0.5,
        Kind.LIGHT: load < 0.5,
    }
    return np.select(list(rules.values()), [int(kind) for kind in rules], int(Kind.NO_LIMIT))


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant digits, and no exponent at everyday sizes."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e15:
        mantissa, exponent = f"{value:.1e}".split("e")
        return f"{mantissa.removesuffix('.0')}e{int(exponent)}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


def short(label: object, most: int = 24) -> str:
    """A user's label on one line, cut to fit a picture."""
    text = " ".join(str(label).split())
    return text if len(text) <= most else text[: most - 1] + "…"


def arc_name(label: str) -> str:
    """A bare number would pass for a figure or a node."""
    return f"arc {short(label)}" if label.isdigit() else short(label)
