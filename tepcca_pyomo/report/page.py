"""The report: one HTML file, put together from the template, the style and the scripts."""

from __future__ import annotations

import base64
import hashlib
import re
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.core.extras import require
from tepcca_pyomo.io.describe import describe
from tepcca_pyomo.io.safe_write import replace_file, writing
from tepcca_pyomo.io.tables.files import as_path
from tepcca_pyomo.report import style, verdict
from tepcca_pyomo.report.packing import script_json
from tepcca_pyomo.report.payload import payload
from tepcca_pyomo.report.view import View
from tepcca_pyomo.result.result import Result

# Each script uses only those before it.
_SCRIPTS = "data dom shapes paint labels map scenes panel tables chart main".split()  # noqa: SIM905
_MARK = b'<meta name="generator" content="tepcca-pyomo'
_COLOURS = "INK MUTED FAINT BLUE GREEN HOT HOT_HALO GROUP GROUP_HALO UNSERVED".split()  # noqa: SIM905


def write(result: Result, path: str | Path) -> Path:
    target = check_target(path)
    replace_file(target, render(result).encode(errors="replace"))
    return target


def check_target(path: str | Path) -> Path:
    """Raise `InputError` unless a report can be written there with nothing lost."""
    require("jinja2", "report")
    target = as_path(path, "report's file")
    with writing(target):
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is not a file. Name one, such as {target / 'report.html'}.")
        if target.exists():
            with target.open("rb") as file:
                opening = file.read(400)
            if opening and _MARK not in opening:
                raise InputError(
                    f"{target} exists, and is not a report that tepcca wrote. Nothing was "
                    "overwritten: choose another name."
                )
    return target


def render(result: Result) -> str:
    jinja2 = require("jinja2", "report")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = style.number
    environment.filters["subscripts"] = _subscripts
    view = View(result)
    data, left_out = payload(view)
    script = '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return environment.from_string(_asset("page.html")).render(
        version=version("tepcca-pyomo"),
        name=result.problem.name,
        summary=result.summary,
        opening=verdict.opening(view),
        fullness=verdict.fullness(view),
        is_full=len(view.full) + len(view.full_groups) > 0,
        findings=verdict.findings(view),
        grounds=verdict.grounds(view),
        figures=verdict.figures(view),
        conditions=result.table("kkt").to_dict("records"),
        facts=describe(result.problem),
        left_out=left_out,
        colours={name.lower().replace("_", "-"): getattr(style, name) for name in _COLOURS},
        style=_asset("style.css"),
        data=script_json(data),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _subscripts(statement: str) -> Any:
    markup = require("markupsafe", "report")
    return markup.Markup(re.sub(r"_(\w)", r"<sub>\1</sub>", str(markup.escape(statement))))


def _asset(name: str) -> str:
    return (files("tepcca_pyomo.report") / "assets" / name).read_text(encoding="utf-8")
