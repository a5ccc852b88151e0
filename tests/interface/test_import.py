"""``import breakline``."""

import subprocess
import sys
import tomllib

import pytest

import breakline
import detectors
import offline
from tests.support.manual import ROOT


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_it_exports_the_very_objects_of_both_packages():
    homes = {name: package for package in (detectors, offline) for name in package.__all__}
    own = ["Monitor", "replay", "__version__"]
    assert sorted(dir(breakline)) == sorted([*detectors.__all__, *offline.__all__, *own])
    for name, package in homes.items():
        assert getattr(breakline, name) is getattr(package, name)


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert breakline.__version__ == project["version"]


@pytest.mark.parametrize("package", [breakline, detectors, offline])
def test_an_unknown_name_is_an_attribute_error(package):
    with pytest.raises(AttributeError, match=f"'{package.__name__}' has no attribute 'dates'"):
        _ = package.dates


def test_importing_it_loads_no_library():
    loaded = python("-c", "import sys, breakline; print(*sys.modules)").split()
    assert "breakline" in loaded
    assert not {"importlib.metadata", "monitor", "numba", "numpy", "pandas", "river"} & set(loaded)


def test_pytest_does_not_take_the_function_test_for_a_users_test(tmp_path):
    file = tmp_path / "test_mine.py"
    file.write_text("from breakline import test\n\ndef test_mine():\n    assert callable(test)\n")
    assert "1 passed" in python("-m", "pytest", "--disable-plugin-autoload", file)
