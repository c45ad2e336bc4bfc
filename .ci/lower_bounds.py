"""Prints pip constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = (each for extra in sys.argv[1:] for each in project["optional-dependencies"][extra])
for requirement in (*project["dependencies"], *extras):
    if not (found := re.match(r"([\w.-]+)[^;]*?[>=~]=\s*([\w.]+)[^;]*(;.*)?", requirement)):
        sys.exit(f"pyproject.toml: {requirement} has no lower bound")
    print(f"{found[1]}=={found[2]}{found[3] or ''}")
