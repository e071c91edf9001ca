"""Print a fused group as C. Only numbers and generated names enter the text, never a user's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import casadi as ca

from cosim.data import LOAD, SEARCH
from cosim.errors import InputError

_SELECT = -1
_FORMS = {
    _SELECT: "SELECT({0}, {1}, {2})",
    LOAD: "LOAD({0}, {1})",
    SEARCH: "SEARCH({0}, {1})",
    ca.OP_ASSIGN: "{0}",
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "{0} + {0}",
    ca.OP_INV: "1 / {0}",
    ca.OP_LT: "TRUTH({0} < {1})",
    ca.OP_LE: "TRUTH({0} <= {1})",
    ca.OP_EQ: "TRUTH({0} == {1})",
    ca.OP_NE: "TRUTH({0} != {1})",
    ca.OP_NOT: "TRUTH({0} == 0)",
    ca.OP_AND: "TRUTH(({0} != 0) & ({1} != 0))",
    ca.OP_OR: "TRUTH(({0} != 0) | ({1} != 0))",
    ca.OP_IF_ELSE_ZERO: "SELECT({0}, {1}, NUMBER(0))",
    ca.OP_SIGN: "TRUTH({0} > 0) - TRUTH({0} < 0)",
    ca.OP_FMIN: "MIN({0}, {1})",
    ca.OP_FMAX: "MAX({0}, {1})",
    ca.OP_CONSTPOW: "CALL2(pow, {0}, {1})",
    **{
        getattr(ca, f"OP_{name.upper()}"): f"CALL1({name}, {{0}})"
        for name in (
            "sqrt",
            "fabs",
            "floor",
            "ceil",
            "exp",
            "log",
            "sin",
            "cos",
            "tan",
            "asin",
            "acos",
            "atan",
            "tanh",
        )
    },
    **{
        getattr(ca, f"OP_{name.upper()}"): f"CALL2({name}, {{0}}, {{1}})"
        for name in ("pow", "atan2", "fmod", "copysign")
    },
}
_ARRAYS = ("v", "k", "seed")
_SIGNATURE = "static void {}(const real *restrict v, const real *restrict k, const double *restrict data, {})"


class Program:
    """A function's operations, each of them once, in an order in which operands come first.

    A node is `(operation, *operands)`, with earlier nodes' indices as operands, or `(OP_INPUT, array, index)`,
    or `(OP_CONST, value)`. `fixed` marks the nodes that depend on parameters alone.
    """

    def __init__(self, function: ca.Function) -> None:
        self.nodes: list[tuple[Any, ...]] = []
        self.fixed: list[bool] = []
        self._known: dict[tuple[Any, ...], int] = {}
        results = [[0] * function.nnz_out(i) for i in range(function.n_out())]
        slots: dict[int, int] = {}
        for k in range(function.n_instructions()):
            operation, operands, output = (
                function.instruction_id(k),
                function.instruction_input(k),
                function.instruction_output(k),
            )
            if operation == ca.OP_OUTPUT:
                results[output[0]][output[1]] = slots[operands[0]]
            elif operation == ca.OP_INPUT:
                slots[output[0]] = self._node((operation, *operands), fixed=operands[0] == 1)
            elif operation == ca.OP_CONST:
                slots[output[0]] = self._node((operation, function.instruction_constant(k)), fixed=True)
            elif operation in _FORMS:
                slots[output[0]] = self._operation(operation, *(slots[slot] for slot in operands))
            else:
                raise InputError("an equation uses a function that cosim does not provide.")
        self.results = dict(zip(function.name_out(), results, strict=True))

    def _node(self, node: tuple[Any, ...], fixed: bool) -> int:
        if node not in self._known:
            self._known[node] = len(self.nodes)
            self.nodes.append(node)
            self.fixed.append(fixed)
        return self._known[node]

    def _operation(self, operation: int, *operands: int) -> int:
        if operation == ca.OP_DIV and self.fixed[operands[1]] and not self.fixed[operands[0]]:
            return self._operation(ca.OP_MUL, operands[0], self._operation(ca.OP_INV, operands[1]))
        if operation == ca.OP_ADD:
            # CasADi writes `where` as the sum of two masked values.
            first, second = (self.nodes[operand] for operand in operands)
            if first[0] == second[0] == ca.OP_IF_ELSE_ZERO:
                for then, otherwise in ((first, second), (second, first)):
                    if self.nodes[otherwise[1]] == (ca.OP_NOT, then[1]):
                        return self._operation(_SELECT, then[1], then[2], otherwise[2])
        if operation in (ca.OP_ADD, ca.OP_MUL):
            operands = tuple(sorted(operands))
        return self._node((operation, *operands), fixed=all(self.fixed[operand] for operand in operands))

    def operands(self, index: int) -> Sequence[int]:
        node = self.nodes[index]
        return () if node[0] in (ca.OP_INPUT, ca.OP_CONST) else node[1:]

    def needed(self, results: Iterable[int], *, hoisted: bool) -> list[int]:
        """The operations behind `results`, in order. If `hoisted`, the walk stops at fixed nodes."""
        seen: set[int] = set()
        stack = list(results)
        while stack:
            index = stack.pop()
            if index not in seen and self.operands(index):
                seen.add(index)
                if not (hoisted and self.fixed[index]):
                    stack += self.operands(index)
        return sorted(seen)


def literal(value: float) -> str:
    """A C expression for exactly this number."""
    if math.isfinite(value):
        return repr(float(value))
    return "NAN" if math.isnan(value) else "-INFINITY" if value < 0 else "INFINITY"


def _body(program: Program, stores: dict[str, int], hoisted: dict[int, int]) -> str:
    def name(index: int) -> str:
        node = program.nodes[index]
        if node[0] == ca.OP_CONST:
            return f"NUMBER({literal(node[1])})"
        if node[0] == ca.OP_INPUT:
            return f"{_ARRAYS[node[1]]}[{node[2]}]"
        return f"k[{hoisted[index]}]" if index in hoisted else f"a{index}"

    lines = [
        f"  const real a{index} = {_FORMS[program.nodes[index][0]].format(*map(name, program.operands(index)))};"
        for index in program.needed(stores.values(), hoisted=bool(hoisted))
        if index not in hoisted
    ]
    lines += [f"  {target} = {name(index)};" for target, index in stores.items()]
    return " {\n" + "\n".join(lines) + "\n}\n"


def emit(function: ca.Function, counts: dict[str, int], roles: Sequence[int]) -> str:
    """The C source of a `cosim_model`. What depends on parameters alone is computed once, by `prepare`."""
    program = Program(function)
    every_result = [index for results in program.results.values() for index in results]
    invariants = [index for index in program.needed(every_result, hoisted=True) if program.fixed[index]]
    hoisted = {index: counts["parameters"] + place for place, index in enumerate(invariants)}

    parts = ['#include "model.h"\n']
    parts.append(
        "static COLD void prepare(real *restrict k, const double *restrict data)"
        + _body(program, {f"k[{place}]": index for index, place in hoisted.items()}, {})
    )
    for name, results in program.results.items():
        arguments = ("const real *restrict seed, " if name == "tangent" else "") + "real *restrict out"
        signature = _SIGNATURE.format(name, arguments)
        if name == "trim":
            signature = signature.replace("static", "static COLD")
        parts.append(signature + _body(program, {f"out[{i}]": r for i, r in enumerate(results)}, hoisted))

    updates = [name for name in program.results if name.startswith("update")]
    clocks = "".join(f"{{{name}, {len(program.results[name])}}}, " for name in updates)
    fields = {
        **counts,
        "constants": counts["parameters"] + len(hoisted),
        "roles": "roles",
        "clock": "clock_table",
        "prepare": "prepare",
        **{f"get_{name}": name for name in program.results if name not in updates},
    }
    parts.append(f"static const char roles[] = {{{''.join(f'{role}, ' for role in roles)}0}};")
    parts.append(f"static const cosim_clock clock_table[] = {{{clocks}{{0, 0}}}};\n")
    members = "".join(f"  .{field} = {value},\n" for field, value in fields.items())
    parts.append(f"COSIM_API const cosim_model cosim_generated = {{\n{members}}};\n")
    return "\n".join(parts)
