"""Parquet tables."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from tepcca_pyomo.core.extras import require
from tepcca_pyomo.io.tables import bounds
from tepcca_pyomo.io.tables.reading import foreign_errors


def read_parquet(path: Path) -> pd.DataFrame:
    parquet = require("pyarrow.parquet", "parquet")
    with foreign_errors(path, "a Parquet file"), parquet.ParquetFile(path) as file:
        facts = file.metadata
        bounds.check_shape(facts.num_rows, facts.num_columns, path.name)
        size = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
        bounds.refuse_above(bounds.FILE_BYTES, size, path.name, "bytes, unpacked")
        # As floats, long ids in a column with blanks would lose their last digits.
        return file.read().to_pandas(integer_object_nulls=True)
