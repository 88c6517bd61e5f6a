"""What a saved problem remembers of its files: see `Source`."""

from __future__ import annotations

from typing import Any

import pandas as pd

from tepcca_pyomo.io.store.manifest import Manifest, undamaged
from tepcca_pyomo.problem.source import Source

OWN_COLUMNS = "own_columns"


def source_tables(source: Source) -> dict[str, pd.DataFrame]:
    return {} if source.links is None else {OWN_COLUMNS: source.links}


def source_facts(source: Source) -> dict[str, Any]:
    facts = {"crs": source.crs, "is_layer": source.is_layer, "connectors": dict(source.connectors)}
    return {name: fact for name, fact in facts.items() if fact}


def saved_source(manifest: Manifest) -> Source:
    facts = manifest.record
    with undamaged(manifest.folder):
        return Source(
            facts.get("crs") and str(facts["crs"]),
            manifest.table(OWN_COLUMNS),
            bool(facts.get("is_layer")),
            dict(facts.get("connectors", {})),
        )
