import os
import subprocess
import sys

from tests.support.shared import ROOT


def test_the_wheel_holds_the_whole_package_and_its_demo_runs_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl")], check=True
    )

    def files(root):
        return {
            path.relative_to(root) for path in (root / "dispatcher").rglob("*.*") if path.suffix != ".pyc"
        }

    assert files(tmp_path / "site") == files(ROOT)
    demo = subprocess.run(
        [tmp_path / "site/bin/dispatcher", "demo", "--duration", "2", "--http", "off"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert demo.returncode == 0, demo.stderr
    assert "done" in demo.stdout
