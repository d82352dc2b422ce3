"""Says which package to add when an import fails in a task's sandbox."""

import re

_MISSING = re.compile(r"No module named '([\w.]{1,100})'")
_DISTRIBUTIONS = {
    "bs4": "beautifulsoup4",
    "cv2": "opencv-python-headless",
    "dotenv": "python-dotenv",
    "PIL": "pillow",
    "skimage": "scikit-image",
    "yaml": "pyyaml",
}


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
