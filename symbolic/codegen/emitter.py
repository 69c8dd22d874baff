"""Writing a graph as LLVM IR."""

import struct
from collections.abc import Sequence

from symbolic.codegen.graphs.graph import FUNCTIONS, Graph

_INSTRUCTIONS = {
    "add": "fadd double",
    "sub": "fsub double",
    "mul": "fmul double",
    "div": "fdiv double",
    "neg": "fneg double",
    "lt": "fcmp olt double",
    "le": "fcmp ole double",
    "eq": "fcmp oeq double",
    "and": "and i1",
    "or": "or i1",
    "not": "xor i1 true,",
}
_INTRINSICS = frozenset({"sqrt", "fabs", "floor"})
# LLVM's quick register allocator does better, and sooner, on short basic blocks.
_BLOCK_LENGTH = 200

_BATCH = """
define void @batch(i64 %rows, ptr %t, ptr %x, i64 %width, ptr %p, ptr %out, i64 %size) nounwind {
entry:
  br label %row
row:
  %i = phi i64 [0, %entry], [%next, %row]
  %t.at = getelementptr double, ptr %t, i64 %i
  %time = load double, ptr %t.at
  %x.offset = mul i64 %i, %width
  %x.at = getelementptr double, ptr %x, i64 %x.offset
  %out.offset = mul i64 %i, %size
  %out.at = getelementptr double, ptr %out, i64 %out.offset
  call void @kernel(double %time, ptr %x.at, ptr %p, ptr %out.at)
  %next = add i64 %i, 1
  %more = icmp slt i64 %next, %rows
  br i1 %more, label %row, label %done
done:
  ret void
}
"""


def literal(value: float) -> str:
    """A double in the hexadecimal form that LLVM reads exactly."""
    return f"0x{struct.pack('>d', value).hex().upper()}"


def emit(graph: Graph, outputs: Sequence[int]) -> str:
    """A module with `kernel(t, x, p, out)`, and `batch`, which calls it on one or more rows.

    Values are numbered in the order of use, so the text, which is the cache's key, does not depend on what
    else the graph holds. No name of the user's appears in it.
    """
    places: dict[int, list[int]] = {}
    for place, node in enumerate(outputs):
        places.setdefault(node, []).append(place)
    names: dict[int, str] = {}
    declarations: set[str] = set()
    body = []
    for count, node in enumerate(graph.needed(outputs)):
        if count % _BLOCK_LENGTH == _BLOCK_LENGTH - 1:
            body += [f"br label %b{count}", f"b{count}:"]
        op, args, value = graph.nodes[node]
        name = names[node] = {"const": literal(value), "t": "%t"}.get(op, f"%v{count}")
        if op in ("x", "p"):
            body.append(f"{name}.at = getelementptr double, ptr %{op}, i64 {value}")
            body.append(f"{name} = load double, ptr {name}.at")
        elif args:
            body.append(f"{name} = {_instruction(op, [names[arg] for arg in args], declarations)}")
        for place in places.get(node, ()):
            body.append(f"%out{place} = getelementptr double, ptr %out, i64 {place}")
            body.append(f"store double {name}, ptr %out{place}")
    header = "define void @kernel(double %t, ptr %x, ptr %p, ptr noalias %out) nounwind {"
    return "\n".join([*sorted(declarations), header, *body, "ret void", "}", _BATCH])


def _instruction(op: str, operands: list[str], declarations: set[str]) -> str:
    if op == "select":
        return "select i1 {}, double {}, double {}".format(*operands)
    if op not in FUNCTIONS:
        return f"{_INSTRUCTIONS[op]} {', '.join(operands)}"
    function = f"llvm.{op}.f64" if op in _INTRINSICS else op
    declarations.add(f"declare double @{function}({', '.join('double' for _ in operands)}) nounwind")
    return f"call double @{function}({', '.join(f'double {operand}' for operand in operands)})"
