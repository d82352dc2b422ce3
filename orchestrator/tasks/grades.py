"""What a scorer or an evaluator answers from its sandbox. Nothing in it is taken on trust."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Grade(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    status: Literal["ok", "error", "timeout", "invalid_output", "scorer_error"]
    score: float | None = Field(default=None, gt=-1e300, lt=1e300)
    """Bounded, so that a mean of scores is finite too."""
    message: str = Field(max_length=10_000)
    averaged: list[str] = Field(default_factory=list, max_length=100)
    """The score is the mean of these metrics, for want of one that is meant as the score."""
    private: list[str] = Field(default_factory=list, max_length=100)
    """These words give away what the model must not see."""

    @model_validator(mode="after")
    def _only_success_scores(self) -> Self:
        if (self.status == "ok") != (self.score is not None):
            raise ValueError("a grade has a score exactly when it is ok")
        return self
