"""Checks that an export's events lead to its decisions."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from dispatcher import __version__
from dispatcher.errors import InputError
from dispatcher.journal.export import read_export
from dispatcher.journal.records import Checkpoint, Setup
from dispatcher.journal.rerun import MismatchError, Rerun
from dispatcher.times import to_iso


class Verdict(NamedTuple):
    decisions: int
    """The assignments and statuses that agreed."""
    mismatches: int
    """At most 1, since nothing after the first difference can be compared."""
    where: str | None


def verify_export(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None] | None = None
) -> Verdict:
    rerun, releases = Rerun(decide_again=True), {__version__}
    for line, item in read_export(path, warn, progress):
        try:
            if isinstance(item, Setup):
                rerun.set_up(item)
                continue
            if isinstance(item.entry, Checkpoint) and item.entry.release not in releases:
                releases.add(item.entry.release)
                warn(f"{path}, line {line}: made by release {item.entry.release}, which may differ")
            rerun.run(item)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        except (MismatchError, KeyError) as error:
            assert not isinstance(item, Setup)
            cause = error if isinstance(error, MismatchError) else f"the snapshot lacks {error}"
            place = f"{path}, line {line} (record {item.number}, {to_iso(item.entry.time_s)})"
            return Verdict(rerun.decisions, 1, f"{place}: {cause}")
    if rerun.engine is None:
        warn(f"{path}: the export holds no records")
    return Verdict(rerun.decisions, 0, None)
