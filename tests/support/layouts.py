"""Small layouts that were made for the tests."""

from tests.support.shared import ROOT

LAYOUTS = ROOT / "tests" / "files" / "layouts"
