"""Passes a named tuple by reference.

numba passes every field of every array in a tuple separately. For scratch space of dozens of
arrays, that makes each call slow to run and very slow to compile.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

from blockcolor._numba.decorators import step
from blockcolor._numba.internals import internal, known_options

_Template = internal("core.typing.templates:AttributeTemplate")
_infer_getattr = internal("extending:infer_getattr")
_lower_getattr = internal("extending:lower_getattr_generic")
# A field that is loaded through the pointer is not reference counted, so this works only if numba
# lets us turn that counting off.
_IS_POSSIBLE = bool(_Template and _infer_getattr and _lower_getattr and known_options(_nrt=False))


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Reference_{self.target.instance_class.__name__}", ()


@extending.register_model(_Reference)
class _ReferenceModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


def _load_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    path = [ir.IntType(32)(each) for each in (0, kind.target.fields.index(name))]
    return builder.load(builder.gep(pointer, path, inbounds=True))


if _IS_POSSIBLE:

    @_infer_getattr
    class _Fields(_Template):  # type: ignore[misc, valid-type]
        key = _Reference

        def generic_resolve(self, kind: _Reference, name: str) -> Any:
            return kind.target[kind.target.fields.index(name)]

    _lower_getattr(_Reference)(_load_field)


@extending.intrinsic  # type: ignore[untyped-decorator]
def _on_stack(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            pointer = builder.alloca(values[0].type)
        builder.store(values[0], pointer)
        return pointer

    return _Reference(kind)(kind), generate


@step
def _by_value(fields: Any) -> Any:
    return fields


by_reference = _on_stack if _IS_POSSIBLE else _by_value
"""Puts a tuple on the caller's stack and returns a pointer to it. Use it only in a `hot_kernel`."""
