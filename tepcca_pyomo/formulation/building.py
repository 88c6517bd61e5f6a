"""Makes a model from its data. The model keeps the data, so it can be read back by itself."""

from __future__ import annotations

import pyomo.environ as pyo

from tepcca_pyomo.core.budget import Budget
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.formulation.as_built import remember
from tepcca_pyomo.formulation.data import Model, PathData
from tepcca_pyomo.formulation.origin_data import OriginData
from tepcca_pyomo.formulation.programs import program_by_origin, program_q

_NAMES = {"full": "Q", "restricted": "restricted Q", "full-origin": "Q by origin"}


def build(data: PathData | OriginData) -> Model:
    model = blank(data)
    if isinstance(data, PathData):
        program_q(model, data)
    else:
        program_by_origin(model, data)
    remember(model, model.component_map())
    data.budget = Budget()  # the model outlives its run
    return model


def blank(data: PathData | OriginData, kind: type = pyo.ConcreteModel) -> Model:
    model = kind(name=_NAMES[data.kind])
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.tepcca_data = data
    return model


def data_of(model: Model) -> PathData | OriginData:
    data = getattr(model, "tepcca_data", None)
    if not isinstance(data, PathData | OriginData):
        raise InputError("This is not a model from build_full, build_restricted or build_origin.")
    return data
