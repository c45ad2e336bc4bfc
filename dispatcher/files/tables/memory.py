"""Refuses a table at once where reading it would use up the process's memory."""

import math
import mmap
from contextlib import suppress
from pathlib import Path

from dispatcher.errors import InputError

_BYTES_A_ROW = 650
_BYTES_A_CHARACTER = 1.5
_ALWAYS_FITS = 20e6
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def bytes_needed(rows: int, characters: int) -> float:
    return rows * _BYTES_A_ROW + characters * _BYTES_A_CHARACTER


def require_memory(rows: int, characters: int) -> None:
    needed = bytes_needed(rows, characters)
    if needed > _ALWAYS_FITS and needed > (free := free_bytes()):
        raise InputError(
            f"its {rows:,} lines need about {needed / 1e6:,.0f} MB of memory, and only "
            f"{max(free, 0) / 1e6:,.0f} MB are free; split the table, or allow the process more"
        )


def free_bytes() -> float:
    """The least of what the machine, a container's limit and `ulimit -v` leave. Known only on Linux."""
    free = [math.inf]
    with suppress(OSError, ValueError, IndexError):
        mapped, resident = (int(n) * mmap.PAGESIZE for n in Path("/proc/self/statm").read_text().split()[:2])
        for path in _CGROUP_LIMITS:
            with suppress(OSError, ValueError):
                free.append(int(Path(path).read_text()) - resident)
        free.append(int(_word_after("MemAvailable:", "/proc/meminfo")) * 1024)
        free.append(int(_word_after("Max address space", "/proc/self/limits")) - mapped)
    return min(free)


def _word_after(label: str, path: str) -> str:
    return Path(path).read_text().partition(label)[2].split()[0]
