"""Node programs whose packages are installed when a test first needs them."""

import fcntl
import json
import subprocess

from tests.support.mosquitto import program


def node_with_packages(folder):
    """Returns the path of Node, once the versions that the folder's package.json names are installed."""

    def is_installed(name, version):
        manifest = folder / "node_modules" / name / "package.json"
        return manifest.exists() and json.loads(manifest.read_text())["version"] == version

    node = program("node")
    with (folder / "package.json").open() as manifest:
        fcntl.flock(manifest, fcntl.LOCK_EX)  # tests run in several processes
        wanted = json.load(manifest)["dependencies"].items()
        if not all(is_installed(*each) for each in wanted):
            flags = ["--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"]
            subprocess.run([program("npm"), "install", *flags], cwd=folder, check=True, timeout=180)
    assert all(is_installed(*each) for each in wanted)
    return node
