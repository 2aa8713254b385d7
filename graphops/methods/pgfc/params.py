from typing import Literal

from pydantic import Field

from graphops.methods.base import Params


class PgfcParams(Params):
    fuzziness: float = Field(2.0, gt=1, le=10, description="The exponent m; nearer 1 is crisper.")
    distance: Literal["diffusion", "hops"] = Field(
        "diffusion",
        description="To a centre: by random walks (diffusion) or shortest paths (hops).",
    )
    start: Literal["coarse", "vertices"] = Field(
        "coarse",
        description="The heads for diffusion: communities (coarse), or vertices as in the paper.",
    )
    stop: Literal["mean", "largest"] = Field(
        "mean",
        description="The change that diffusion tests: a vertex's mean, or the paper's largest.",
    )
    tolerance: float = Field(1e-3, ge=0, description="Stop when the weights change by less.")
    max_iter: int = Field(100, ge=1, description="The most iterations.")
