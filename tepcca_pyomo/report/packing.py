"""Numbers and JSON as the page carries them."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np


def numbers(values: Any, digits: int = 7) -> list[float | int | None]:
    """Rounded, to keep the page small. One that is not finite is None."""
    rounded = (float(f"{value:.{digits}g}") for value in np.asarray(values, dtype=float).tolist())
    return [
        None if not math.isfinite(x) else int(x) if x.is_integer() and abs(x) < 1e15 else x
        for x in rounded
    ]


def script_json(data: Any) -> str:
    """JSON in which no label can end the script element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
