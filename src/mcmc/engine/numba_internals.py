"""The one way to the parts of numba that `numba.extending` does not offer.

These may change in any release, which is why pyproject.toml bounds numba's version. To raise the
bound, mend this file and the subclass of `Lowering`, and run the tests of the engine and targets.
"""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import (
    callconv,
    cgutils,
    codegen,
    compiler,
    compiler_machinery,
    ir,
    ir_utils,
    lowering,
    typed_passes,
)
from numba.core.typing import templates

__all__ = ["Lowering", "compiler_with", "intermediate_compiler", "ir", "type_calls", "type_fields"]

_RETURNS = (callconv.RETCODE_OK, callconv.RETCODE_NONE)


def type_calls(function: Callable[..., Any], result: Callable[[Sequence[Any]], Any]) -> None:
    """Give `function` a type rule for any number of arguments. A `result` of None declines."""

    class Calls(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, kinds: Sequence[Any], keywords: dict[str, Any]) -> Any:
            kinds = [types.unliteral(kind) for kind in kinds]
            return None if (kind := result(kinds)) is None else templates.signature(kind, *kinds)

    templates.infer_global(function, types.Function(Calls))


def type_fields(owner: type, field: Callable[[Any, str], Any]) -> None:
    """Give the attributes of a type a rule, whatever their names. A `field` of None declines."""

    @templates.infer_getattr
    class Fields(templates.AttributeTemplate):  # type: ignore[misc]
        key = owner

        def generic_resolve(self, kind: Any, name: str) -> Any:
            return field(kind, name)


def intermediate_compiler(*, optimises: bool) -> type:
    """For numba's `pipeline_class`. It stops at LLVM's intermediate form, so nothing can be called.

    Otherwise numba would optimise and assemble each function that goes into a kernel, and the
    kernel twice more, which takes longer than all the work that is kept.
    """

    class Library(codegen.JITCodeLibrary):  # type: ignore[misc]
        codegen = SimpleNamespace(set_env=lambda *_: None)  # there is no memory to put it in

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            if optimises:
                super()._optimize_final_module()

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

    class Compiler(compiler.Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), "kernel")
            return super().define_pipelines()

    return Compiler


class Lowering(lowering.Lower):  # type: ignore[misc]
    """Turns numba's `ir` into LLVM's. A subclass extends `lower_inst` and `lower_expr`."""

    _disable_sroa_like_opt = True  # so that every variable has a slot, to be freed on raising

    def lower_function_body(self) -> Any:
        """Numba leaks a function's arrays when it raises, which ours may do at most points."""
        entry = super().lower_function_body()
        for block in [] if self.generator_info else list(self.function.blocks):
            last = block.terminator
            if isinstance(last, llvm.Ret) and last.return_value not in _RETURNS:
                self.builder.position_before(last)
                for name, slot in self.varmap.items():
                    self.decref(self.typeof(name), self.builder.load(slot))
        return entry

    def constant(self, variable: Any) -> bool:
        definition = ir_utils.guard(ir_utils.get_definition, self.func_ir, variable)
        return isinstance(definition, ir.Const | ir.Global | ir.FreeVar)

    def load_as(self, variable: Any, kind: Any) -> llvm.Value:
        return self._cast_var(variable, kind)

    def emit_test(self, test: Callable[..., bool], kinds: list[Any], values: Any) -> llvm.Value:
        return self.context.compile_internal(self.builder, test, types.boolean(*kinds), values)

    def is_borrowed(self, array: Any) -> llvm.Value:
        """Whether a variable's array has memory that numba does not own."""
        struct = self.context.make_array(self.typeof(array.name))
        held = struct(self.context, self.builder, self.loadvar(array.name))
        return cgutils.is_null(self.builder, held.meminfo)

    def slot_for_each_variable(self, kind: llvm.Type) -> dict[str, llvm.Value]:
        return {name: cgutils.alloca_once(self.builder, kind) for name in self.fndesc.typemap}


def compiler_with(own: type[Lowering], unfused: Callable[[Any, list[Any]], bool]) -> type:
    """For numba's `pipeline_class`.

    It fuses no loops in a function where `unfused` holds for an operator and its operands' types.
    """
    registered = compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)

    @registered
    class Lower(typed_passes.NativeLowering):  # type: ignore[misc]
        _name = f"lowering_{own.__name__}"
        lowering_class = own

    @registered
    class Fuse(typed_passes.NopythonRewrites):  # type: ignore[misc]
        _name = f"fusion_{own.__name__}"

        def run_pass(self, state: Any) -> bool:
            kept_apart = any(
                unfused(expr.fn, [state.typemap[v.name] for v in (expr.lhs, expr.rhs)])
                for block in state.func_ir.blocks.values()
                for expr in block.find_exprs("binop")
            )
            return not kept_apart and bool(super().run_pass(state))

    class Compiler(compiler.CompilerBase):  # type: ignore[misc]
        def define_pipelines(self) -> list[Any]:
            pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            ours = {step.__base__: step for step in (Fuse, Lower)}
            pipeline.passes = [(ours.get(step, step), about) for step, about in pipeline.passes]
            pipeline.finalize()
            return [pipeline]

    return Compiler
