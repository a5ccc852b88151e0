"""Signatures as text, and whether every call that fits one also fits another."""

import ast
import inspect
from inspect import Parameter, Signature

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
VARIADIC = {Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD}


def spell(function):
    """Such as ``(y, x=..., *, model)``: names, kinds, and which parameters have a default."""
    parameters = [
        Parameter(each.name, each.kind, default=each.empty if each.default is each.empty else ...)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return str(Signature(parameters)).replace("=Ellipsis", "=...")


def parse(text):
    """The parameters of what ``spell`` wrote."""
    tree = ast.parse(f"def f{text}: pass").body[0].args
    positional = [(each, Parameter.POSITIONAL_ONLY) for each in tree.posonlyargs]
    positional += [(each, Parameter.POSITIONAL_OR_KEYWORD) for each in tree.args]
    defaults = [None] * (len(positional) - len(tree.defaults)) + tree.defaults
    rows = [(*each, default) for each, default in zip(positional, defaults, strict=True)]
    rows.append((tree.vararg, Parameter.VAR_POSITIONAL, None))
    for each, default in zip(tree.kwonlyargs, tree.kw_defaults, strict=True):
        rows.append((each, Parameter.KEYWORD_ONLY, default))
    rows.append((tree.kwarg, Parameter.VAR_KEYWORD, None))
    return [
        Parameter(each.arg, kind, default=... if default else Parameter.empty)
        for each, kind, default in rows
        if each
    ]


def is_compatible(old_text, new_text):
    """Each old parameter keeps its place, its name and a default, and no new one is required."""
    old, new = parse(old_text), parse(new_text)
    places = [each for each in new if each.kind in POSITIONAL]
    names = {each.name: each for each in new if each.kind in NAMED}
    always_given = set()
    for place, was in enumerate(old):
        if was.kind in VARIADIC:
            if was.kind not in {each.kind for each in new}:
                return False
            continue
        matches = []
        if was.kind in POSITIONAL:
            matches.append(places[place] if place < len(places) else None)
        if was.kind in NAMED:
            matches.append(names.get(was.name))
        if matches[0] is None or matches[0] is not matches[-1]:
            return False
        if was.default is was.empty:
            always_given.add(matches[0].name)
    required = {
        each.name for each in new if each.default is each.empty and each.kind not in VARIADIC
    }
    return required <= always_given
