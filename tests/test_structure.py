"""Rules of the source that the import rules cannot state."""

import ast
import re
from collections import Counter

from dispatcher.core.jobs.lifecycle import TRANSITIONS
from tests.support.shared import ROOT

SOURCE = ROOT / "dispatcher"


def test_no_folder_but_the_commands_has_more_than_twenty_modules():
    modules = Counter(path.parent for path in SOURCE.rglob("*.py") if path.name != "__init__.py")
    assert [str(folder) for folder, count in modules.items() if count > 20 and folder.name != "cli"] == []


def test_only_the_lifecycle_changes_a_jobs_stage_owner_or_hold():
    def is_guarded(node):
        owner = ast.unparse(node.value)
        return (
            node.attr in ("stage", "held", "cut_off")
            or (node.attr == "vehicle" and owner.endswith("job"))
            or (node.attr == "job" and owner.endswith("vehicle"))
        )

    writers = {
        path.name
        for path in (SOURCE / "core").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_guarded(node)
    }
    assert writers == {"lifecycle.py"}


def test_the_architecture_page_names_every_stage_and_only_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text()
    assert [stage for stage in TRANSITIONS if f"\n| `{stage}` |" not in page] == []
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", page.replace("`jobs/new`", ""))
    assert len(paths) > 15
    assert [path for path in paths if not ((ROOT / path).exists() or (SOURCE / path).exists())] == []
