"""Checks an export. This release's records are decided again; another release's are only audited."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from dispatcher import __version__
from dispatcher.errors import InputError
from dispatcher.journal.audit import Audit, MismatchError
from dispatcher.journal.entries import Checkpoint, Record, Setup
from dispatcher.journal.export import read_export
from dispatcher.journal.rerun import Rerun
from dispatcher.times import to_iso


class Verdict(NamedTuple):
    decisions: int
    """The assignments and statuses that agreed."""
    mismatches: int
    """At most 1, since nothing after the first difference can be compared."""
    where: str | None
    not_compared: dict[str, int]
    """For each other release, the number of its decisions."""


class _Verifier:
    def __init__(self) -> None:
        self.audit = Audit()
        self.setup: Setup | None = None
        self.agreed = 0
        self.not_compared: dict[str, int] = {}
        self._release = ""
        self._rerun = Rerun(decide_again=True)

    def check(self, record: Record) -> None:
        self.audit.check(record)
        if self.setup is None:
            raise MismatchError("there is a gap: no layout and settings come before the first snapshot")
        if isinstance(record.entry, Checkpoint) and record.entry.release != self._release:
            self._release, self._rerun = record.entry.release, Rerun(decide_again=True)
        if self._release == __version__:
            self._rerun.set_up(self.setup)
            self._rerun.run(record)
            self.agreed += len(record.decisions)
        else:
            self.not_compared[self._release] = self.not_compared.get(self._release, 0) + len(record.decisions)


def verify_export(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None] | None = None
) -> Verdict:
    verifier = _Verifier()
    for line, item in read_export(path, warn, progress):
        if isinstance(item, Setup):
            verifier.setup = item
            continue
        try:
            verifier.check(item)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        except (MismatchError, KeyError, TypeError) as error:
            cause = error if isinstance(error, MismatchError) else f"the record is incomplete ({error})"
            place = f"{path}, line {line} (record {item.number}, {to_iso(item.entry.time_s)})"
            return Verdict(verifier.agreed, 1, f"{place}: {cause}", verifier.not_compared)
    if verifier.audit.number is None:
        warn(f"{path}: the export holds no records")
    return Verdict(verifier.agreed, 0, None, verifier.not_compared)
