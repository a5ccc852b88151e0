"""The entries of the Python library: exports, signatures, attributes and results as JSON."""

import inspect
from dataclasses import is_dataclass
from importlib import import_module

import numpy as np

import breakline
import detectors
import offline
from offline.dating.dispatch import METHODS, method_options
from offline.regimes.dispatch import MODELS, model_options
from offline.stability.battery import TESTS
from tests.interface.fields import fields_of
from tests.interface.signatures import is_compatible, spell

PACKAGES = ("detectors", "offline")
PROTOCOLS = ("__contains__", "__getitem__", "__iter__", "__len__")
# These describe how a result was computed. The attribute is kept; what it holds may change.
OPAQUE = ("inputs", "model", "optimum")
NEEDED = {
    "bayesian": {"draws": 200},
    "copula": {"draws": 99, "family": "gaussian", "breaks": 1},
    "joint": {"max_breaks": 1},
    "rolling": {"window": 20},
    "intervention": {"at": 40},
}


def entries():
    for package in ("breakline", *PACKAGES):
        yield from (f"export {package}.{name}" for name in import_module(package).__all__)
    exports = {
        name: getattr(package, name) for package in (detectors, offline) for name in package.__all__
    }
    classes = {value: name for name, value in exports.items() if inspect.isclass(value)}
    for name, value in exports.items():
        if value in classes:
            yield from _class_entries(value, classes)
        elif callable(value):
            yield f"signature {name}{spell(value)}"
    yield from _watching_entries(classes)
    for method in METHODS:
        yield from (f"option date[{method}] {name}" for name in method_options(method))
    for model in MODELS:
        yield from (f"option fit[{model}] {name}" for name in model_options(model))
    for name, result in _results():
        yield from _attributes(result, name, classes)
        # Whether a result has any notes is no part of the interface.
        document = {key: [] if key == "notes" else each for key, each in result.to_dict().items()}
        yield from (f"json {name} {field}" for field in fields_of(document))
    yield from (f"option test tests = {name}" for name in TESTS)
    for instance in _instances(classes):
        yield from _attributes(instance, "", classes)


def _watching_entries(classes):
    """What ``breakline`` exports from ``monitor``. Events and notices are listed as JSON."""
    yield from _class_entries(breakline.Monitor, classes | {breakline.Monitor: "Monitor"})
    yield f"signature replay{spell(breakline.replay)}"
    monitor = breakline.Monitor()
    yield from (_member(type(monitor), name, "Monitor") for name in _members(monitor))
    output = monitor.update({})
    yield from (_member(type(output), name, "output") for name in _members(output))


def _is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in (*PACKAGES, "monitor")


def _members(thing):
    names = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
    inherited = dir(Exception)
    return {n for n in names if n in PROTOCOLS or not (n.startswith("_") or n in inherited)}


def _member(kind, name, path):
    member = getattr(kind, name, None)
    if inspect.isroutine(member) and _is_ours(member):
        return f"signature {path}.{name}{spell(member)}"
    return f"attribute {path}.{name}"


def _needs_arguments(member):
    """On a class that is not exported, such a method builds results rather than reads them."""
    return inspect.isroutine(member) and _is_ours(member) and not is_compatible("()", spell(member))


def _class_entries(kind, classes):
    if inspect.isfunction(kind.__init__) or issubclass(kind, tuple):
        yield f"signature {classes[kind]}{spell(kind)}"
    for base in kind.__mro__[1:-1]:
        if base in classes or not (_is_ours(base) or base.__name__.startswith("_")):
            yield f"subclass {classes[kind]} of {base.__name__}"
    yield from (_member(kind, name, classes[kind]) for name in _members(kind))


def _attributes(value, path, classes):
    """What a program can reach from ``value``, by its path: only exported classes have names."""
    if isinstance(value, dict | list) or type(value) is tuple:
        for item in value.values() if isinstance(value, dict) else value:
            yield from _attributes(item, f"{path}[]", classes)
    elif _is_ours(type(value)):
        kind = type(value)
        base = next((each for each in kind.__mro__ if each in classes), None)
        for name in _members(value):
            is_of_base = base is kind or (base and name in _members(base))
            owner = classes[base] if is_of_base else path
            if not is_of_base and _needs_arguments(getattr(kind, name, None)):
                continue
            yield _member(base if is_of_base else kind, name, owner)
            if is_dataclass(value) and name not in OPAQUE:
                yield from _attributes(getattr(value, name), f"{owner}.{name}", classes)


def _results():
    """One result of each method, on a series with a plain break so that no list is empty."""
    y, other = np.random.default_rng(0).normal(size=(2, 80))
    y[40:] += 5
    for method in METHODS:
        x = other if method == "copula" else None
        yield f"date[{method}]", offline.date(y, x, method=method, **NEEDED.get(method, {}))
    yield "date[too-little-data]", offline.date(y[:2])
    for model in MODELS:
        yield f"fit[{model}]", offline.fit(y, model=model, **NEEDED.get(model, {}))
    yield "test", offline.test(y)


def _instances(classes):
    """Attributes that a constructor sets are not on the class."""
    yield detectors.DetectorBank(1)
    yield offline.FitFailed("a cause")
    yield offline.TooLittleData(1, 2)
    for kind in classes:
        if hasattr(kind, "update") and kind is not detectors.DetectorBank:
            yield kind()
