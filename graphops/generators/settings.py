"""What each kind of graph can be asked for."""

import math
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from graphops.errors import InputError

Count = Annotated[int, Field(ge=1, lt=2**31)]
Size = Annotated[int, Field(ge=2, lt=2**31)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Exponent = Annotated[float, Field(ge=0, le=10)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    vertices: Size = 10_000
    degree: Positive = 20
    mixing: Share = 0.2
    overlap: Share = 0

    def _fill(self, name: str, value: float) -> None:
        """Give a setting that was left out a default that follows from the others."""
        if getattr(self, name) is None:
            object.__setattr__(self, name, value)


class Planted(Settings):
    communities: Count = None  # type: ignore[assignment]
    inside: Share | None = None
    outside: Share | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._fill("communities", max(2, self.vertices // max(100, math.ceil(2 * self.degree))))
        if self.communities > self.vertices:
            raise ValueError("there are more communities than vertices")
        if self.overlap and self.communities < 2:
            raise ValueError("overlap needs at least 2 communities")
        if (self.inside is None) != (self.outside is None):
            raise ValueError("give both inside and outside, or neither")
        if self.inside is not None:
            if {"degree", "mixing"} & self.model_fields_set:
                raise ValueError("give degree and mixing, or inside and outside, but not both")
            # They are unused, so graph.json must not record their defaults.
            self.__dict__.update(degree=None, mixing=None)
        return self


class Attributed(Planted):
    """Syn1k. Its probabilities, 0.05 and 0.01, are put as a degree so that ``vertices`` scales."""

    vertices: Size = 1000
    communities: Count = 4
    degree: Positive = 249 * 0.05 + 750 * 0.01
    mixing: Share = 750 * 0.01 / (249 * 0.05 + 750 * 0.01)
    attributes: Count = 50
    attribute_inside: Share = 0.4
    attribute_outside: Share = 0.1
    attributes_per_vertex: Positive | None = None


class Lfr(Settings):
    mixing: Share = 0.3
    max_degree: Count = None  # type: ignore[assignment]
    min_community: Size = None  # type: ignore[assignment]
    max_community: Size = None  # type: ignore[assignment]
    communities: Size | None = None
    degree_exponent: Exponent = 2
    community_exponent: Exponent = 1
    memberships: Annotated[int, Field(ge=2, le=16)] = 2

    @property
    def overlapping(self) -> int:
        return round(self.overlap * self.vertices)

    @property
    def seats(self) -> int:
        """The sum of the community sizes."""
        return self.vertices + self.overlapping * (self.memberships - 1)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._fill_bounds()
        if not self.degree <= self.max_degree < self.vertices:
            raise ValueError(
                f"degree ({self.degree:g}) must be at most max_degree ({self.max_degree}), "
                f"which must be below vertices ({self.vertices})"
            )
        if not self.min_community <= self.max_community <= self.vertices:
            raise ValueError(
                f"min_community ({self.min_community}) must be at most max_community "
                f"({self.max_community}), which must be at most vertices ({self.vertices})"
            )
        if (1 - self.mixing) * self.max_degree >= self.max_community:
            raise ValueError(
                f"a vertex of max_degree ({self.max_degree}) has more inside neighbours than fit "
                f"in max_community ({self.max_community}): lower the first or raise the second"
            )
        count = self.communities or math.ceil(self.seats / self.max_community)
        if not count * self.min_community <= self.seats <= count * self.max_community:
            raise ValueError(
                f"{count} communities of {self.min_community} to {self.max_community} cannot hold "
                f"exactly {self.seats} members: widen min_community and max_community"
            )
        return self

    def _fill_bounds(self) -> None:
        """No default community holds over half the graph: its outside edges need other ends."""
        degree = math.ceil(self.degree)
        if self.communities:
            mean = self.seats // self.communities
            smallest, largest = mean // 2, min(2 * mean, math.ceil(self.seats / 2), self.vertices)
        else:
            smallest = degree
            largest = min(max(self.vertices // 10, 5 * degree), 50 * degree)
            largest = max(largest, 2 * (self.max_degree or 0), 2 * (self.min_community or 0))
            largest = min(largest, math.ceil(self.vertices / 2))
        self._fill("max_community", max(largest, self.min_community or 2))
        self._fill("min_community", max(2, min(smallest, self.max_community // 2)))
        hub = min(10 * degree, int(self.degree**2), self.max_community // 2)
        self._fill("max_degree", max(degree, hub))


KINDS: dict[str, type[Settings]] = {"planted": Planted, "lfr": Lfr, "attributed": Attributed}


def validate(kind: str, values: dict[str, Any]) -> Settings:
    """The checked settings of ``kind``. A value of ``None`` asks for the default."""
    if kind not in KINDS:
        raise InputError(f"Unknown kind of graph {kind!r}: choose from {', '.join(KINDS)}.")
    given = {name: value for name, value in values.items() if value is not None}
    valid = KINDS[kind].model_fields
    if unknown := [name for name in given if name not in valid]:
        raise InputError(f"{kind} has no setting {unknown[0]!r}. It has: {', '.join(valid)}.")
    try:
        return KINDS[kind](**given)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        where = f"{first['loc'][0]}={first['input']}: " if first["loc"] else ""
        raise InputError(f"Bad settings for {kind}: {where}{cause}.") from None
