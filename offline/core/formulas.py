"""A regression given as a formula over the columns of a table."""

import inspect
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError

from detectors.errors import InputError
from offline.core.errors import shown
from offline.core.inputs import Inputs, gather
from offline.core.panels import refuse_pooled_table


def from_formula(formula: Any, data: Any, x: Any, fixed: Any, time: Any, labels: Any) -> Inputs:
    """``formula`` is ``"y ~ terms"`` or a column's name; ``fixed`` has the terms that never break.

    >>> table = {"y": [1.0, 2, 4], "price": [3.0, 2, 1], "shop": ["a", "b", "a"]}
    >>> inputs = from_formula("y ~ np.log(price)", table, None, "shop", None, None)
    >>> inputs.x_names, inputs.fixed_names
    (('np.log(price)',), ('shop[T.b]',))
    """
    if not isinstance(formula, str):
        raise InputError(f"with data, y must be a formula or a column's name, not {shown(formula)}")
    if x is not None:
        raise InputError('with data, give the regressors in the formula, as in "y ~ x"')
    table = _table(data)
    refuse_pooled_table(table, time, f"{formula} {fixed}")
    time, labels = (_column(table, each) for each in (time, labels))
    # The rows are put in order first, because a term such as lag(x) depends on it.
    rows = gather(pd.Series(0.0, table.index), time=time, labels=labels)
    if rows.order is not None:
        table = table.iloc[rows.order]
    if formula in table.columns:
        formula = f"`{formula}` ~ 1"
    try:
        response, changing, steady = _evaluate(formula, fixed, table.reset_index(drop=True))
    except (FormulaicError, SyntaxError, TypeError, ValueError) as error:
        cause = str(error).strip().splitlines()[0]
        raise InputError(f"cannot use the formula {formula}: {cause}") from None
    has_intercept = changing.pop("Intercept", None) is not None
    steady = {"intercept" if name == "Intercept" else name: each for name, each in steady.items()}
    values = gather(response, changing, steady)
    times = {name: getattr(rows, name) for name in ("exact_time", "clock", "labels", "order")}
    return replace(values, intercept=has_intercept, **times)


def _table(data: Any) -> Any:
    if data is None:
        raise InputError("a formula or a column's name needs data, the table that it speaks of")
    if isinstance(data, pd.DataFrame):
        return data
    try:
        return data.to_pandas() if hasattr(data, "to_pandas") else pd.DataFrame(dict(data))
    except (TypeError, ValueError) as error:
        raise InputError(f"data must be a table or a mapping of columns: {error}") from None


def _column(table: Any, given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if given in table.columns:
        return table[given]
    if given in table.index.names:
        return table.index.get_level_values(given)
    raise InputError(f"data has no column {given}: it has {', '.join(map(str, table.columns))}")


def _evaluate(text: str, fixed: Any, table: Any) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """The response, and by name the changing and the fixed columns. Missing rows are NaN."""
    formula: Any = Formula(text)
    if not hasattr(formula, "lhs") or isinstance(formula.rhs, tuple):
        raise ValueError('it must name a column of data, or have the form "y ~ x + z"')
    held: Any = Formula(f"0 + {_terms(fixed, table)}") if fixed else []
    # One matrix for both, so that categories are coded without a redundant column.
    terms: Any = Formula([*formula.rhs, *(term for term in held if term not in formula.rhs)])
    context = _callers_names()
    with np.errstate(divide="ignore", invalid="ignore"):
        response = formula.lhs.get_model_matrix(table, context=context)
        matrix = terms.get_model_matrix(table, context=context)
    if response.shape[1] != 1:
        raise ValueError("its left side must be one column of numbers")
    sides: tuple[dict[str, Any], dict[str, Any]] = {}, {}
    for term, columns in matrix.model_spec.term_indices.items():
        for name in matrix.columns[columns]:
            sides[term in held][name] = matrix[name].reindex(table.index)
    return response.iloc[:, 0].reindex(table.index), *sides


def _terms(fixed: Any, table: Any) -> str:
    parts = [fixed] if isinstance(fixed, str) else fixed
    if not (isinstance(parts, Sequence) and all(isinstance(each, str) for each in parts)):
        raise TypeError('fixed must be terms too, such as "z + C(month)"')
    return " + ".join(f"`{each}`" if each in table.columns else each for each in parts)


def _callers_names() -> Mapping[str, Any]:
    """A formula may use the functions and values of the code that gave it."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("offline.", "contextlib")):
        frame = frame.f_back
    return ChainMap(dict(frame.f_locals), frame.f_globals) if frame else {}
