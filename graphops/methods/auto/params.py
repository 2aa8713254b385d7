"""The parameters of ``auto``."""

from pydantic import Field

from graphops.methods import leiden
from graphops.methods.base import Problem


class AutoParams(leiden.SizeParams):
    resolution: float | None = Field(
        None, gt=0, description="Higher gives more and smaller communities; chosen if not given."
    )
    significance: float = Field(
        0.05,
        ge=0,
        le=1,
        description="The false discovery rate of further memberships; 0 gives none.",
    )
    tolerance: float = Field(1e-3, ge=0, description="End a stage that gains no more than this.")
    max_iter: int = Field(200, ge=1, description="The most steps, over all the stages.")


Auto = Problem[AutoParams]
