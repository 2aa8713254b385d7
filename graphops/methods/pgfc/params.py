from typing import Literal

from pydantic import Field

from graphops.methods.base import Params


class PgfcParams(Params):
    fuzziness: float = Field(2.0, gt=1, le=10, description="The exponent m; nearer 1 is crisper.")
    distance: Literal["diffusion", "hops"] = Field(
        "diffusion",
        description="To a centre: by random walks (diffusion) or shortest paths (hops).",
    )
    tolerance: float = Field(1e-3, ge=0, description="Stop when no weight moves by this much.")
    max_iter: int = Field(100, ge=1, description="The most iterations.")
