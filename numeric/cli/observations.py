"""The data that suits a model: one rate, or a panel."""

from typing import Any

from numeric.cli.data_options import DataOptions


def column_count(model: Any) -> int:
    """Return the number of columns that the data of `model` has."""
    return len(model.columns) if hasattr(model, "columns") else getattr(model, "dimension", 1)


def with_data(model: Any, data: DataOptions) -> tuple[Any, Any]:
    """Return the model, and the series or the panel that the options select for it."""
    from expansions import StateSpace, VectorDiffusion

    if isinstance(model, StateSpace):
        return model, data.panel(keep_gaps=True) if model.columns[1:] else data.series()
    return model, data.panel() if isinstance(model, VectorDiffusion) else data.series()
