"""Count the tuned numbers of ``auto``: ``python -m benchmarks.auto.constants [CHECKOUT]``.

A tuned number is a literal in its deciding code, other than 0, 1, 2 and a half, a subscript, and
anything below 1e-6 or from 1,000 on, which are guards, units and limits of work.
"""

import ast
import sys
from pathlib import Path

# The fit of a cycle's profile belongs to the engine too, and is counted on a line of its own.
OWN = ("cycles", "multiplicative", "periods", "seasons", "shapes", "sinusoid")
SHARED = ("day_types", "noise", "profile", "smoothing")


def count(path):
    tree = ast.parse(path.read_text())
    subscripts = [each.slice for each in ast.walk(tree) if isinstance(each, ast.Subscript)]
    exempt = {node for each in subscripts for node in ast.walk(each)}
    return sum(
        isinstance(node, ast.Constant)
        and type(node.value) in (int, float)
        and node.value not in (0, 0.5, 1, 2)
        and 1e-6 <= node.value < 1000
        and node not in exempt
        for node in ast.walk(tree)
    )


def main(checkout="."):
    root = Path(checkout) / "offline"

    def seasonal(names):
        return [path for name in names if (path := root / "seasonal" / f"{name}.py").exists()]

    own = {path: count(path) for path in [*(root / "dating/auto").rglob("*.py"), *seasonal(OWN)]}
    for path in sorted(filter(own.get, own)):
        print(f"{own[path]:4} {path.relative_to(root)}")
    print(f"{sum(own.values()):4} in all")
    print(f"{sum(map(count, seasonal(SHARED))):4} in the engine's profile")


if __name__ == "__main__":
    main(*sys.argv[1:])
