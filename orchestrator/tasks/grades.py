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
    score: float | None = Field(None, gt=-1e300, lt=1e300)
    """Bounded, so that a mean of scores is finite too."""
    message: str = Field(max_length=10_000)

    @model_validator(mode="after")
    def _only_success_scores(self) -> Self:
        if (self.status == "ok") != (self.score is not None):
            raise ValueError("a grade has a score exactly when it is ok")
        return self


def missing_package(output: str) -> str:
    """If `output` tells of a failed import, a line on how to mend that; else nothing."""
    if not (found := _MISSING.search(output)):
        return ""
    module, top = found[1], found[1].partition(".")[0]
    if top in ("openevolve", "shinka"):
        return f"The sandbox stands in for {top}'s evaluation helpers only, and has no {module}.\n"
    if module != top:  # The package is there; it is the program that names a wrong part of it.
        return ""
    return f"The sandbox lacks {top}: add it with --package {_DISTRIBUTIONS.get(top, top)}.\n"
