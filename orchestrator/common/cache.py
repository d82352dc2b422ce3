"""Where downloads and installed packages are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Return the folder that ANTEVOLVE_CACHE names, or else this user's usual one."""
    return cache_folders()[0]


def cache_folders() -> list[Path]:
    """Return the folder in use, and then the usual one, which earlier runs may have filled."""
    usual = platformdirs.user_cache_path("antevolve")
    return [Path(name), usual] if (name := os.environ.get("ANTEVOLVE_CACHE")) else [usual]
