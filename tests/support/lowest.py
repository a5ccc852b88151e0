"""Prints constraints for pip that hold each dependency at its declared lower bound."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    for need in (*project["dependencies"], *project["optional-dependencies"]["avro"]):
        if bound := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", need):
            print(f"{bound[1]}=={bound[2]}")
