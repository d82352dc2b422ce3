"""The room on the disk that holds the service's state."""

import shutil
from pathlib import Path

from orchestrator.sandbox.limits import format_size, parse_size
from orchestrator.service.errors import UnavailableError


class Disk:
    def __init__(self, folder: Path, min_free: int | str) -> None:
        self._folder = folder
        self.min_free = parse_size(min_free)

    @property
    def free(self) -> int:
        return shutil.disk_usage(self._folder).free

    def require_room(self) -> None:
        """Refuse new work while there is still room to finish what was accepted."""
        if (free := self.free) < self.min_free:
            raise UnavailableError(
                f"the service's disk is nearly full: {format_size(free)} is free, and it keeps "
                f"{format_size(self.min_free)} for the work under way. Deleting runs makes room"
            )
