"""Write the instructions of a kernel, as the text of LLVM.

Every number is a vector with one element for each design that the code handles at a time. On a GPU that is one design,
and on the host several. The text is otherwise the same for both.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

MOST_INSTRUCTIONS = 100_000  # several times what the largest built-in plant needs


def _comparison(float_test: str, signed_test: str, unsigned_test: str) -> dict[str, str]:
    tests = {"f": f"fcmp {float_test}", "i": f"icmp {signed_test}", "ub": f"icmp {unsigned_test}"}
    return {kinds: test + " {type} {0}, {1}" for kinds, test in tests.items()}


def _call(name: str, operands: int = 1, flags: str = "") -> str:
    return f"call {flags} {{type}} @llvm.{name}(" + ", ".join(f"{{type}} {{{each}}}" for each in range(operands)) + ")"


# By JAX's name, and then by NumPy's letters for kinds of number. `contract` lets a product and a sum be fused, and
# `nsz` says that the sign of a zero does not matter.
COMPARISONS = {
    "eq": _comparison("oeq", "eq", "eq"),
    "ne": _comparison("une", "ne", "ne"),
    "lt": _comparison("olt", "slt", "ult"),
    "le": _comparison("ole", "sle", "ule"),
    "gt": _comparison("ogt", "sgt", "ugt"),
    "ge": _comparison("oge", "sge", "uge"),
}
INSTRUCTIONS = COMPARISONS | {
    "add": {"f": "fadd contract {type} {0}, {1}", "iu": "add {type} {0}, {1}"},
    "sub": {"f": "fsub contract {type} {0}, {1}", "iu": "sub {type} {0}, {1}"},
    "mul": {"f": "fmul contract {type} {0}, {1}", "iu": "mul {type} {0}, {1}"},
    "div": {"f": "fdiv {type} {0}, {1}", "i": "sdiv {type} {0}, {1}", "u": "udiv {type} {0}, {1}"},
    "neg": {"f": "fneg {type} {0}", "iu": "sub {type} zeroinitializer, {0}"},
    "and": {"iub": "and {type} {0}, {1}"},
    "or": {"iub": "or {type} {0}, {1}"},
    "xor": {"iub": "xor {type} {0}, {1}"},
    "max": {"f": _call("maximum", 2, "nsz"), "i": _call("smax", 2), "ub": _call("umax", 2)},
    "min": {"f": _call("minimum", 2, "nsz"), "i": _call("smin", 2), "ub": _call("umin", 2)},
    "abs": {"f": _call("fabs")},
    "floor": {"f": _call("floor")},
    "ceil": {"f": _call("ceil")},
    "sqrt": {"f": _call("sqrt")},
}
BOOL, INDEX = np.dtype(bool), np.dtype(np.int32)


class UntranslatableError(Exception):
    """The loop holds something that the kernel cannot do. The message names it."""


@dataclass(frozen=True)
class Number:
    text: str  # a register's name, or a constant
    dtype: np.dtype


def instruction_for(name: str, dtype: np.dtype) -> str | None:
    return next((text for kinds, text in INSTRUCTIONS.get(name, {}).items() if dtype.kind in kinds), None)


def element_type(dtype: Any) -> str:
    if dtype in (np.float32, np.float64):
        return "float" if dtype == np.float32 else "double"
    if getattr(dtype, "kind", "?") not in "iub":
        raise UntranslatableError(f"numbers of the type {dtype}")
    return "i1" if dtype == BOOL else f"i{8 * dtype.itemsize}"


def _type_in_memory(dtype: np.dtype) -> str:
    return "i8" if dtype == BOOL else element_type(dtype)


class Code:
    """The body of a function that handles `width` designs at a time."""

    def __init__(self, width: int) -> None:
        self.width, self.variables, self.lines = width, list[str](), list[str]()

    def __str__(self) -> str:
        return "\n".join([*self.variables, *self.lines])

    def let(self, instruction: str) -> str:
        """Add an instruction, and return the name of its result."""
        if len(self.lines) > MOST_INSTRUCTIONS:
            raise UntranslatableError("arrays or loops that are too large")
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def type(self, dtype: np.dtype) -> str:
        return f"<{self.width} x {element_type(dtype)}>"

    def typed(self, number: Number) -> str:
        return f"{self.type(number.dtype)} {number.text}"

    def constant(self, value: Any, dtype: np.dtype) -> Number:
        element, exact = element_type(dtype), np.asarray(value).astype(dtype).item()
        text = f"0x{struct.pack('>d', exact).hex()}" if dtype.kind == "f" else int(exact)
        return Number(f"splat ({element} {text})", dtype)

    def apply(self, name: str, *numbers: Number) -> Number:
        """One of `INSTRUCTIONS`."""
        dtype = numbers[0].dtype
        if name == "div" and dtype.kind != "f":  # a zero would crash the host, and JAX promises no result for it
            is_zero = self.apply("eq", numbers[1], self.constant(0, dtype))
            numbers = numbers[0], self.select(is_zero, numbers[1], self.constant(1, dtype))
        instruction = str(instruction_for(name, dtype)).format(*(each.text for each in numbers), type=self.type(dtype))
        return Number(self.let(instruction), BOOL if name in COMPARISONS else dtype)

    def select(self, which: Number, *cases: Number) -> Number:
        """The case with this index, where False is 0 and True is 1."""
        chosen = cases[0]
        for index, case in enumerate(cases[1:], 1):
            is_this = self.apply("eq", which, self.constant(index, which.dtype))
            text = self.let(f"select {self.typed(is_this)}, {self.typed(case)}, {self.typed(chosen)}")
            chosen = Number(text, case.dtype)
        return chosen

    def converted(self, number: Number, dtype: np.dtype) -> Number:
        old, operand, new_type = number.dtype, self.typed(number), self.type(dtype)
        if self.type(old) == new_type:
            return Number(number.text, dtype)
        if dtype == BOOL:
            return self.apply("ne", number, self.constant(0, old))
        if old.kind == "f" and dtype.kind != "f":  # as in XLA, a number out of range becomes the nearest in range
            cast = "fptosi" if dtype.kind == "i" else "fptoui"
            return Number(self.let(f"call {new_type} @llvm.{cast}.sat({operand})"), dtype)
        if old.kind == "f":
            cast = "fpext" if dtype.itemsize > old.itemsize else "fptrunc"
        elif dtype.kind == "f":
            cast = "sitofp" if old.kind == "i" else "uitofp"
        else:
            cast = "trunc" if dtype.itemsize < old.itemsize else "sext" if old.kind == "i" else "zext"
        return Number(self.let(f"{cast} {operand} to {new_type}"), dtype)

    def address(self, pointer: str, dtype: np.dtype, offset: int | str) -> str:
        """The address so many numbers further on."""
        return self.let(f"getelementptr inbounds {_type_in_memory(dtype)}, ptr {pointer}, i64 {offset}")

    def load_each(self, pointer: str, dtype: np.dtype) -> Number:
        """Neighbouring numbers, one for each design."""
        vector = f"<{self.width} x {_type_in_memory(dtype)}>"
        return self._from_memory(self.let(f"load {vector}, ptr {pointer}, align {dtype.itemsize}"), dtype)

    def load_shared(self, pointer: str, dtype: np.dtype, shift: Number | None) -> Number:
        """One number for all designs, or for each design the one that lies its own `shift` further on."""
        element, vector = _type_in_memory(dtype), "poison"
        shifts = shift and self.typed(self.converted(shift, np.dtype(np.int64)))
        for lane in range(self.width):
            if shifts or lane == 0:
                offset = self.let(f"extractelement {shifts}, i32 {lane}") if shifts else 0
                value = self.let(f"load {element}, ptr {self.address(pointer, dtype, offset)}")
            vector = self.let(f"insertelement <{self.width} x {element}> {vector}, {element} {value}, i32 {lane}")
        return self._from_memory(vector, dtype)

    def _from_memory(self, text: str, dtype: np.dtype) -> Number:
        return self.converted(Number(text, np.dtype(np.uint8)), BOOL) if dtype == BOOL else Number(text, dtype)

    def store(self, number: Number, pointer: str) -> None:
        self.lines.append(f"store {self.typed(number)}, ptr {pointer}, align {number.dtype.itemsize}")

    def variable(self, first: Number) -> str:
        """The address of a value that a loop changes. LLVM keeps it in a register."""
        name = f"%variable{len(self.variables)}"
        self.variables.append(f"{name} = alloca {self.type(first.dtype)}")
        self.store(first, name)
        return name

    def read(self, variable: str, dtype: np.dtype) -> Number:
        return Number(self.let(f"load {self.type(dtype)}, ptr {variable}"), dtype)

    @contextmanager
    def repeated(self, count: int) -> Iterator[str]:
        """Repeat the instructions that are added within, at least once. Gives the name of the turn's number."""
        loop = f"loop{len(self.lines)}"
        self.variables.append(f"%{loop}.turn = alloca i64")
        self.lines += [f"store i64 0, ptr %{loop}.turn", f"br label %{loop}", f"{loop}:"]
        turn = self.let(f"load i64, ptr %{loop}.turn")
        yield turn
        following = self.let(f"add i64 {turn}, 1")
        goes_on = self.let(f"icmp ult i64 {following}, {count}")
        self.lines.append(f"store i64 {following}, ptr %{loop}.turn")
        self.lines += [f"br i1 {goes_on}, label %{loop}, label %{loop}.end", f"{loop}.end:"]
