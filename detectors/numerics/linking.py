"""Compiles a kernel that another kernel calls only as far as its caller needs.

Numba makes every function callable from Python: it wraps it, optimises it with all of its callees,
and generates machine code for them. A helper that is six calls deep is thus compiled seven times.
Here a callee stops at LLVM's intermediate code, and only the kernel that Python calls goes on.

This rests on Numba's internals. Where they differ, callees are compiled in the ordinary way.
"""

import itertools
import logging
import secrets
from functools import cached_property
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import bytecode, caching, codegen, compiler
from numba.core.types.misc import unliteral

log = logging.getLogger(__name__)

# The linker merges functions by name, and only this number tells two closures apart. Code from
# different processes meets in the cache, so they must not all count from one.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Intermediate code, which can be linked into a caller but not run."""

    is_vectorised = False

    def _optimize_functions(self, module: Any) -> None:
        # Numba would also build a pipeline for each function that is only declared.
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        if self.is_vectorised:
            # Alone, so that the order of its sums does not depend on who calls it.
            super()._optimize_final_module()
            return
        # Drops the unused addresses of callees, which would keep the code out of the cache.
        passes = llvm.ModulePassManager()
        passes.add_global_dead_code_eliminate_pass()
        options = llvm.PipelineTuningOptions(speed_level=0)
        passes.run(self._final_module, llvm.PassBuilder(self._codegen._tm, options))

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


def _entry_point() -> Any:
    """Numba tells its functions apart by a built-in method. This one is never called."""
    return object().__sizeof__


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Library(state.targetctx.codegen(), function.__qualname__)
        state.library.is_vectorised = bool(state.flags.fastmath)
        result = super().compile_extra(function)._replace(entry_point=_entry_point())
        state.library._ensure_finalized()
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [state.library])
        return result


class _Format(caching.CompileResultCacheImpl):  # type: ignore[misc]
    def get_filename_base(self, name: str, flags: str) -> str:
        return f"callee-{super().get_filename_base(name, flags)}"

    def reduce(self, result: Any) -> Any:
        result.fndesc.typemap = result.fndesc.calltypes = None
        return result.library._final_module.as_bitcode(), result.fndesc, result.signature

    def rebuild(self, context: Any, stored: Any) -> Any:
        bitcode, description, signature = stored
        library = _Library(context.codegen(), description.qualname)
        library._final_module = llvm.parse_bitcode(bitcode)
        library._finalize_final_module()
        return compiler.compile_result(
            target_context=context,
            entry_point=_entry_point(),
            fndesc=description,
            signature=signature,
            library=library,
            objectmode=False,
        )


class _Cache(caching.Cache):  # type: ignore[misc]
    _impl_class = _Format

    def load_overload(self, arguments: Any, context: Any) -> Any:
        result = super().load_overload(arguments, context)
        # Two processes that save different signatures at once may pick the same file.
        return result if result and result.signature.args == tuple(arguments) else None


class _Callee:
    """Answers for a kernel when the compiler asks for it on behalf of another."""

    is_supported = True

    def __init__(self, kernel: Any, options: dict[str, Any], is_cached: bool) -> None:
        self._kernel, self._options, self._is_cached = kernel, options, is_cached
        self._ordinary_template = kernel.get_call_template
        self._ordinary_overload = kernel.get_overload

    @cached_property
    def _dispatcher(self) -> Any:
        decorate = numba.njit(pipeline_class=_Compiler, no_cpython_wrapper=True, **self._options)
        dispatcher = decorate(self._kernel.py_func)
        # Numba knows a recursive call by this count.
        dispatcher._compiling_counter = self._kernel._compiling_counter
        if self._is_cached:
            dispatcher._cache = _Cache(self._kernel.py_func)
        return dispatcher

    def template(self, arguments: Any, keywords: Any) -> Any:
        if _Callee.is_supported:
            try:
                # Without literals, or each constant that is passed would get a version of its own.
                return self._dispatcher.get_call_template(
                    [unliteral(kind) for kind in arguments],
                    {name: unliteral(kind) for name, kind in dict(keywords).items()},
                )
            except (AttributeError, TypeError):
                log.debug("this version of Numba compiles each callee in full", exc_info=True)
                _Callee.is_supported = False
        return self._ordinary_template(arguments, keywords)

    def overload(self, arguments: Any) -> Any:
        compiled = "_dispatcher" in vars(self) and self._dispatcher.overloads.get(tuple(arguments))
        return compiled.entry_point if compiled else self._ordinary_overload(arguments)


def link_into_callers(kernel: Any, options: dict[str, Any], *, is_cached: bool) -> None:
    """Have compiled callers use a version of their own. Calls from Python are as they were."""
    # Under NUMBA_DISABLE_JIT, too, a kernel has neither.
    if hasattr(kernel, "get_call_template") and hasattr(kernel, "get_overload"):
        callee = _Callee(kernel, options, is_cached)
        kernel.get_call_template, kernel.get_overload = callee.template, callee.overload
