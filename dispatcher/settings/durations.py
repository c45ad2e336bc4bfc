"""Distributions of a duration, as settings write them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dispatcher.settings.section import Seconds, SecondsOrZero, Section


class UniformTime(Section):
    """Equal ends give a fixed time."""

    kind: Literal["uniform"] = "uniform"
    low_s: SecondsOrZero
    high_s: SecondsOrZero

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_s > self.high_s:
            raise ValueError("low_s must not exceed high_s")
        return self


class TriangularTime(Section):
    kind: Literal["triangular"] = "triangular"
    low_s: SecondsOrZero
    mode_s: SecondsOrZero
    high_s: SecondsOrZero

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low_s <= self.mode_s <= self.high_s or self.low_s == self.high_s:
            raise ValueError("low_s must be below high_s, with mode_s between them")
        return self


class NormalTime(Section):
    """A draw below zero counts as zero."""

    kind: Literal["normal"] = "normal"
    mean_s: SecondsOrZero
    sd_s: Seconds


Duration = Annotated[UniformTime | TriangularTime | NormalTime, Field(discriminator="kind")]
