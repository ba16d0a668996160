"""The keywords of `solve`, checked before anything is solved."""

from typing import Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

Scenario = Literal["no_lim", "no_spc", "unilateral", "bilateral"]
Scheme = Literal["none", "unilateral", "bilateral"]
SCENARIOS: tuple[str, ...] = get_args(Scenario)


class Options(BaseModel):
    """How a case is solved; docs/settings.md describes each field."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    window_h: int = Field(24, ge=1)
    solver: Literal["auto", "highs", "gurobi"] = "auto"
    gap: float = Field(1e-3, ge=0, lt=1)
    time_limit_s: float | None = Field(None, gt=0)
    threads: int = Field(1, ge=1)
    formulation: Literal["exact", "paper"] = "exact"
    segments: int = Field(10, ge=1)
    procurement: Literal["daily", "hourly"] = "daily"
    security: Literal["paper", "strict"] = "paper"
    planes: Literal["safe", "tight", "published"] = "safe"
    lcc_hold_h: int = Field(24, ge=1)
    schemes: tuple[tuple[str, str, Scheme], ...] = ()
