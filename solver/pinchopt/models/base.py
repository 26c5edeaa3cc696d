"""What every model shares: strictness, and the bounded number types."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

# Within 100 km, float64 resolves a position to 1e-11 m, which the 1e-9 m placement rules need.
Coordinate = Annotated[float, Field(ge=-1e5, le=1e5)]
PowerDbm = Annotated[float, Field(ge=-100, le=100)]
Name = Annotated[str, Field(max_length=1000)]


class Model(BaseModel):
    """Immutable, finite numbers only, unknown fields refused. A field's docstring is its description."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
