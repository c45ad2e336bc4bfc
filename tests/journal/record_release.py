"""Records this release: `python -m tests.journal.record_release`.

Every policy in turn runs one site through the same kind of random events. The export and the journal go into
`releases/<version>/`, and are never written again.
"""

import gzip
import sys
import tempfile
from pathlib import Path

from dispatcher import __version__
from dispatcher.journal.extract import back_up
from dispatcher.journal.reader import JournalReader
from dispatcher.policies.registry import POLICIES
from tests.support.random_events import LAYOUTS, RandomRun
from tests.support.recorded import RecordedSite

RELEASES = Path(__file__).parent / "releases"


def record(folder, target):
    run, now_s = RandomRun("release"), 0.0
    for policy in POLICIES:
        site = RecordedSite(folder, LAYOUTS[0], now_s=now_s, policy=policy, timeouts={"closure_s": 60})
        run.go_on(site, 80)
        now_s, export = site.now_s, site.export()
        site.close()
    with JournalReader(site.store.path) as reader:
        back_up(reader, folder / "copy" / "journal.sqlite")
    target.mkdir(parents=True)
    for path in (export, folder / "copy" / "journal.sqlite"):
        (target / f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))


if __name__ == "__main__":
    if (RELEASES / __version__).exists():
        sys.exit(f"release {__version__} is recorded already; raise the version in dispatcher/__init__.py")
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch), RELEASES / __version__)
