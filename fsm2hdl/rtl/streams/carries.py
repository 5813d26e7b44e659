"""A machine whose one bit of state is a carry, on the FPGA's carry chain.

A symbol *generates* a carry if the bit is 1 after it in any case, and *passes* one if the bit is 1 after it
when it was 1 before. Unless some symbol inverts the bit, adding those two vectors moves the same carries.
"""

from __future__ import annotations

from ...logic import words
from ...model.builders import concat
from ...model.expr import RESET, And, Binary, Builtin, Const, Expr, Not, Slice
from ...model.ports import Port
from ..lower.design import Hardware
from ..lower.sizing import bits_of
from ..tree import Assign, FlipFlops, bit
from .frame import Frame, balanced
from .functions import Functions
from .step import Step
from .stepped import Stepped


def is_carry(functions: Functions) -> bool:
    if len(functions.now) != 1:
        return False
    generates, passes = functions.space.cofactors(functions.following[0], 0)
    return bool(generates & ~passes == functions.space.false)


def addends_of(frame: Frame, functions: Functions) -> tuple[Port, Port] | None:
    """If the machine does nothing but add two binary numbers."""
    ports, algebra = frame.plain.inputs, functions.algebra
    if len(ports) != 2 or len(functions.now) != 1 or len(functions.outputs) != 1 or frame.lanes.narrow:
        return None
    (total,) = functions.outputs.values()
    if any(port.width != len(total) for port in ports):
        return None
    # The carry comes in as a lowest digit that both numbers have.
    left, right = ([*functions.now, *functions.inputs[port.name], algebra.false] for port in ports)
    if words.add(algebra, left, right)[1:] != [*total, *functions.following]:
        return None
    return ports[0], ports[1]


def _total(stepped: Stepped, left: Expr, right: Expr) -> Expr:
    width = left.width + 1
    terms = [concat([Const(0, width - term.width), term]) for term in (left, right, stepped.now)]
    return stepped.builder.wire("total", Binary("+", Binary("+", terms[0], terms[1], width), terms[2], width))


def carry_chain(frame: Frame, step: Step, functions: Functions, why: str) -> Hardware:
    stepped, builder, count = Stepped(frame, step), frame.builder, frame.count
    digit = 1
    if addends := addends_of(frame, functions):
        digit = addends[0].width
        left, right = (frame.lanes.widened(port).signal for port in addends)
    else:
        left = builder.signal("generates", count, note="The lane leaves a carry in any case").ref
        right = builder.signal("passes", count, note="The lane leaves a carry if it gets one").ref
        for lane in range(count):
            stepped.add_step(f"without_{lane}", lane, bit(0), {step.following: bits_of(left, lane, 1)})
            stepped.add_step(f"with_{lane}", lane, bit(1), {step.following: bits_of(right, lane, 1)})
    total = _total(stepped, left, right)
    digits, last = bits_of(total, 0, left.width), bits_of(total, left.width, 1)
    states = [last]
    if frame.lanes.length or not addends:
        carries = builder.wire("carries", balanced("^", [digits, left, right]), "Into each digit")
        states = [*(bits_of(carries, lane * digit, 1) for lane in range(count)), last]
    if addends:
        (places,) = stepped.places.values()
        whole = places[0].operand if isinstance(places[0], Slice) else places[0]
        builder.logic.append(Assign(whole, digits))
    else:
        stepped.add_lanes(dict(enumerate(states)))
    hardware = stepped.closed(states, "carry", f"one addition on the carry chain{why}")
    banks = [
        _reset_in_logic(frame, bank) if bank.q.ref == stepped.now else bank for bank in builder.flip_flops
    ]
    return hardware._replace(module=hardware.module._replace(flip_flops=banks))


def _reset_in_logic(frame: Frame, bank: FlipFlops) -> FlipFlops:
    """A flip-flop with a reset pin cannot share a tile with the chain, whose end would then take a detour."""
    clocking, carry = frame.design.clocking, bank.d
    is_plain = bank.is_reset and bank.initial == bit(0) and not bank.power_on and not clocking.powers_on
    if not clocking.reset or clocking.reset.asynchronous or clocking.enable or not is_plain or not carry:
        return bank
    cleared = Assign(bank.q.ref, And((Not(Builtin(RESET, 1)), carry)))
    return bank._replace(updates=[cleared], initial=None, is_reset=False)
