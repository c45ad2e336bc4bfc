"""An engine with a real journal, and no broker."""

from dispatcher.core.model.events import SiteCommanded
from dispatcher.journal.extract import export_lines
from dispatcher.journal.folder import DataFolder
from dispatcher.journal.reader import JournalReader
from dispatcher.journal.recorder import Recorder
from dispatcher.journal.store import Store
from dispatcher.layout.roads import Router
from tests.support.street import StreetSite, street


class RecordedSite(StreetSite):
    def __init__(self, path, layout=None, now_s=0.0, listed=(), **settings):
        super().__init__(**settings)
        self.path, self.now_s, self.listed = path, now_s, list(listed)
        self.open(layout)

    def open(self, layout=None):
        self._folder = DataFolder(self.path)
        assert self._folder.try_lock()
        try:
            self.store = Store(self._folder)
        except Exception:
            self._folder.close()
            raise
        self.recorder = Recorder(
            self.store, Router(layout or street()), self.settings, self.listed, self.now_s
        )
        self.engine = self.recorder.engine
        self.said += self.recorder.start_decisions

    def close(self):
        """As a kill does: what was not committed is lost."""
        self.store.close()
        self._folder.close()

    def restart(self, layout=None):
        self.close()
        self.open(layout)

    def reload(self, layout, listed=()):
        command = SiteCommanded(self.now_s, "reload", by="Kim")
        return self._settle(self.recorder.reload(command, Router(layout), list(listed)))

    def apply(self, event):
        return self._settle(self.recorder.apply(event))

    def _settle(self, said):
        while self.engine.wants_epoch:
            view, begun = self.recorder.begin_epoch(self.now_s, self.policy.lookahead)
            said += begun + self.recorder.end_epoch(
                self.now_s, view, self.settings.policy, self.policy.decide(view)
            )
        self.recorder.checkpoint_if_due(self.now_s)
        self.recorder.commit(in_full=True)
        self.said += said
        return said

    def export(self, **span):
        path = self.path / "export.jsonl"
        with JournalReader(self.store.path) as reader:
            path.write_bytes(b"".join(line + b"\n" for line in export_lines(reader, print, **span)))
        return path
