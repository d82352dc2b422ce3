"""What a scorer or an evaluator answers from its sandbox. Nothing in it is taken on trust."""

import re
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

_MISSING = re.compile(r"No module named '([\w.]{1,100})'")
_DISTRIBUTIONS = {
    "bs4": "beautifulsoup4",
    "cv2": "opencv-python-headless",
    "dotenv": "python-dotenv",
    "PIL": "pillow",
    "skimage": "scikit-image",
    "yaml": "pyyaml",
}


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


def missing_module(output: str) -> str | None:
    return found[1] if (found := _MISSING.search(output)) else None


def distribution_of(module: str) -> str:
    return _DISTRIBUTIONS.get(module, module)


def missing_package(output: str) -> str:
    """If `output` tells of a failed import, return a line on how to mend that; else nothing."""
    if not (module := missing_module(output)):
        return ""
    top = module.partition(".")[0]
    if top in ("openevolve", "shinka"):
        return f"The sandbox stands in for {top}'s evaluation helpers only, and has no {module}.\n"
    if module != top:  # The package is there; it is the program that names a wrong part of it.
        return ""
    return f"The sandbox lacks {top}: add it with --package {distribution_of(top)}.\n"
