"""Compiles a program to machine code, through LLVM's instruction builder.

No source text is generated, so no name of the user's can reach it. It takes milliseconds, where
compiling the same function with numba takes most of a second in a new process.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

from compartmental.blocks.algebra import Operations, interpret
from compartmental.blocks.knots import Knots
from compartmental.simulation.program import Batch, Program, Slots, Sums, program_of
from compartmental.structure.network import Network, per_network
from compartmental.structure.system import Array

REAL, INDEX = ir.DoubleType(), ir.IntType(64)
RATE_FUNCTION = ir.FunctionType(ir.VoidType(), [REAL, *[REAL.as_pointer()] * 3])
"""`f(t, state, slots, changes)`, where `slots` comes from `Program.workspace`."""

_MOST_ROWS_UNROLLED = 24
_MOST_TERMS_UNROLLED = 160


@dataclass(frozen=True)
class NativeFunction:
    """The address of a rate function, which is valid while this object lives."""

    address: int
    owners: tuple[object, ...]


def native_rates(network: Network) -> NativeFunction:
    """The compiled rate function of a network. It is made once, and lives as long."""
    if native_rates not in network.memo:
        with global_compiler_lock:  # a second one would free the first while a thread is in it
            network.memo.setdefault(native_rates, _compile(network))
    found: NativeFunction = network.memo[native_rates]
    return found


@per_network
def _compile(network: Network) -> NativeFunction:
    program = program_of(network)
    emitter = _Emitter(program)
    with global_compiler_lock:  # LLVM's context is shared with numba, and is not thread-safe
        machine = binding.Target.from_default_triple().create_target_machine(
            cpu=binding.get_host_cpu_name(), features=binding.get_host_cpu_features().flatten()
        )
        module = binding.parse_assembly(str(emitter.module))
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(2))
        passes.getModulePassManager().run(module, passes)
        engine = binding.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return NativeFunction(engine.get_function_address("rates"), (engine, program))


class _Emitter:
    """Writes the function: small steps as straight code, large ones as loops over their tables."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.module = ir.Module()
        function = ir.Function(self.module, RATE_FUNCTION, "rates")
        time, state, self.slots, changes = function.args
        for pointer in function.args[1:]:
            pointer.add_attribute("noalias")
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.accumulator = self.builder.alloca(REAL)
        self.operations = self._operations()
        count = len(program.changes)
        self._each(count, lambda i: self._store(self._load(state, i), self.slots, i))
        self._store(time, self.slots, count)
        for step in program.steps:
            self._batch(step) if isinstance(step, Batch) else self._sums(step)
        self._each(
            count, lambda i: self._store(self._slot(self._at(program.changes, i)), changes, i)
        )
        self.builder.ret_void()

    def _batch(self, batch: Batch) -> None:
        def row(r: Any) -> None:
            def leaf(name: Any) -> Any:
                return self._slot(self._at(batch.inputs, r, int(name.name)))

            value = interpret(batch.shape, leaf, self.operations, REAL)
            self._store(value, self.slots, self._at(batch.outputs, r))

        self._each(len(batch.outputs), row)

    def _sums(self, sums: Sums) -> None:
        builder = self.builder

        def add(k: Any) -> None:
            term = builder.fmul(self._slot(self._at(sums.inputs, k)), self._at(sums.weights, k))
            builder.store(builder.fadd(builder.load(self.accumulator), term), self.accumulator)

        def row(r: Any) -> None:
            builder.store(REAL(-0.0), self.accumulator)  # unlike 0.0, adding it compiles to nothing
            self._each_between(self._at(sums.starts, r), self._at(sums.starts[1:], r), add)
            self._store(builder.load(self.accumulator), self.slots, self._at(sums.outputs, r))

        self._each(len(sums.outputs), row, unroll=len(sums.inputs) <= _MOST_TERMS_UNROLLED)

    def _each(self, count: int, body: Callable[[Any], None], unroll: bool | None = None) -> None:
        unroll = count <= _MOST_ROWS_UNROLLED if unroll is None else unroll
        self._each_between(0 if unroll else INDEX(0), count if unroll else INDEX(count), body)

    def _each_between(self, start: Any, stop: Any, body: Callable[[Any], None]) -> None:
        """Indices known now are plain integers, and those of a loop are LLVM values."""
        if isinstance(start, int):
            for index in range(start, stop):
                body(index)
        else:
            with cgutils.for_range(self.builder, stop, start=start) as loop:
                body(loop.index)

    def _at(self, table: Slots | Array, row: Any, column: int = 0) -> Any:
        width = table.shape[1] if table.ndim == 2 else 1
        kind = REAL if table.dtype.kind == "f" else INDEX
        if isinstance(row, int):
            entry = table.flat[row * width + column].item()
            return REAL(entry) if kind is REAL else entry
        first = INDEX(table.ctypes.data + column * table.itemsize).inttoptr(kind.as_pointer())
        return self._load(first, self.builder.mul(row, INDEX(width)))

    def _slot(self, slot: Any) -> Any:
        if isinstance(slot, int) and slot in self.program.constants:
            return REAL(self.program.constants[slot])
        return self._load(self.slots, slot)

    def _address(self, array: Any, index: Any) -> Any:
        return self.builder.gep(array, [INDEX(index) if isinstance(index, int) else index])

    def _load(self, array: Any, index: Any) -> Any:
        return self.builder.load(self._address(array, index))

    def _store(self, value: Any, array: Any, index: Any) -> None:
        self.builder.store(value, self._address(array, index))

    def _operations(self) -> Operations:
        builder = self.builder

        def intrinsic(name: str) -> Callable[..., Any]:
            return lambda *args: builder.call(self.module.declare_intrinsic(name, [REAL]), args)

        def folded(pair: Callable[[Any, Any], Any]) -> Callable[..., Any]:
            return lambda *args: functools.reduce(pair, args)

        def extreme(sign: str) -> Callable[..., Any]:
            def pair(a: Any, b: Any) -> Any:  # a NaN wins, as it does in numpy
                wins = builder.or_(
                    builder.fcmp_ordered(sign, a, b), builder.fcmp_unordered("!=", a, a)
                )
                return builder.select(wins, a, b)

            return folded(pair)

        def zero_if_empty(value: Any, size: Any) -> Any:
            undefined = builder.fcmp_unordered("!=", builder.fsub(value, value), REAL(0))
            empty = builder.fcmp_ordered("==", size, REAL(0))
            return builder.select(builder.and_(empty, undefined), REAL(0), value)

        def ratio(top: Any, bottom: Any, limit: Any) -> Any:
            empty = builder.fcmp_ordered("==", bottom, REAL(0))
            return builder.select(empty, limit, builder.fdiv(top, bottom))

        def expm1(x: Any) -> Any:  # LLVM has none; Kahan's quotient undoes the rounding of exp
            power = intrinsic("llvm.exp")(x)
            plain, undone = builder.fsub(power, REAL(1)), intrinsic("llvm.log")(power)
            near_zero = builder.fcmp_ordered("<", intrinsic("llvm.fabs")(x), REAL(1))
            return builder.select(near_zero, ratio(builder.fmul(plain, x), undone, x), plain)

        def lookup(time: Any, knots: Knots) -> Any:
            row, last = INDEX(0), INDEX(len(knots.times))
            for bit in reversed(range(len(knots.times).bit_length())):  # bisection
                ahead = builder.add(row, INDEX(1 << bit))
                ahead = builder.select(builder.icmp_signed("<", ahead, last), ahead, last)
                begun = builder.fcmp_ordered("<=", self._at(knots.pieces, ahead), time)
                row = builder.select(begun, ahead, row)
            start, level, slope = (self._at(knots.pieces, row, column) for column in range(3))
            return builder.fadd(level, builder.fmul(slope, builder.fsub(time, start)))

        return {
            **{op: intrinsic(f"llvm.{op}") for op in ("exp", "log", "sqrt", "sin", "cos", "pow")},
            "abs": intrinsic("llvm.fabs"),
            "add": folded(builder.fadd),
            "mul": folded(builder.fmul),
            "neg": builder.fneg,
            "div": builder.fdiv,
            "min": extreme("<"),
            "max": extreme(">"),
            "zero_if_empty": zero_if_empty,
            "ratio": ratio,
            "expm1": expm1,
            "lookup": lookup,
            "if_positive": lambda test, yes, no: builder.select(
                builder.fcmp_ordered(">=", test, REAL(0)), yes, no
            ),
        }
