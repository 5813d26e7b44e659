"""The hardware for a searched netlist: its registers get names, and the header says what they hold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from ...encoding.codes import Encoding
from ...logic.netlist import Cube, Facts, Flop, Netlist, Restart, Witness
from ...model.bits import mask
from ...model.design import Design
from ...model.errors import counted
from ...model.expr import STATE, TRUE, Const, Slice
from ...model.expression_text import expression_text
from ...model.ports import Port
from ...model.table import Assignments
from ..names import identifier
from ..paths import banks_of, register_bits, states_power_on_values
from ..plan import Binding, ControllerPlan, Searched
from ..tree import Module, base
from .builder import Builder
from .design import Hardware, lower
from .header import origin_lines, summary_lines
from .netlist import Bank, NetlistLowering, PowerOn


def _lowered(design: Design, readable: Module, netlist: Netlist, banks: Sequence[Bank]) -> NetlistLowering:
    builder = Builder(readable.name, readable.clocking, readable.inputs, readable.outputs)
    builder.declare(design.declared_parameters)
    power_on = PowerOn.UNSAID
    if states_power_on_values(readable):
        power_on = PowerOn.STATED
    elif any(flop.restart == Restart.NEVER for flop in netlist.flops):
        power_on = PowerOn.ZEROS
    lowering = NetlistLowering(builder, netlist, readable.pins[1:], banks, power_on)
    lowering.lower(readable.outputs)
    return lowering


def _module(design: Design, lowering: NetlistLowering, header: Sequence[str]) -> Module:
    return lowering.builder.finish()._replace(header=header, port_order=design.port_order)


def lower_searched_table(
    design: Design, plan: ControllerPlan, netlist: Netlist, aim: str, has_fixed_start: bool
) -> Hardware:
    """The rows of the netlist's facts are the states of the plan."""
    readable, flops = lower(design, plan).module, netlist.flops
    codes = [
        sum((flop.ones >> state & 1) << index for index, flop in enumerate(flops))
        for state in range(len(plan.design.table.states))
    ]
    (coded,) = plan.machines
    if not any(flop.guarded for flop in flops) or len(flops) != coded.encoding.width:
        plan = plan._replace(machines=[coded._replace(encoding=Encoding("searched", len(flops), codes))])
    plan = plan._replace(
        is_searched=True, note=f"logic optimized for {aim}; the state table below says what it does"
    )
    lowering = _lowered(
        design, readable, netlist, [Bank("state_q", range(len(flops)), True)] if flops else []
    )
    header = [*origin_lines(design), f"Circuit: {plan.note}", *summary_lines(plan), "", *_state_table(plan)]
    registers = {STATE: lowering.registers["state_q"].ref} if flops else {}
    return Hardware(
        design, plan, _module(design, lowering, header), [Binding("", plan, registers)], None, has_fixed_start
    )


def _state_table(plan: ControllerPlan) -> Iterator[str]:
    design, names = plan.design, plan.design.table.names
    ports: dict[str, Port] = {port.name: port for port in (*design.inputs, *design.outputs)}

    def shown(assigns: Assignments) -> str:
        return "".join(
            f", {name} = {ports[name].show(v.value, v.care)}"
            for name, v in assigns.items()
            if isinstance(v, Const)
        )

    for index, state in enumerate(design.table.states):
        yield f"State {state.name}: code {plan.machines[0].encoding.text(index)}{shown(state.assigns)}"
        for t in state.transitions:
            when = "otherwise" if t.guard == TRUE else f"when {expression_text(t.guard, ports)}"
            yield f"| {when}: to {'any state' if t.target is None else names[t.target]}{shown(t.assigns)}"


def lower_searched_controller(
    readable: Hardware, netlist: Netlist, witness: Witness, aim: str, has_fixed_start: bool
) -> Hardware:
    design, plan = readable.design, readable.plan
    banks, intact, lines = _banks(readable.module, netlist)
    lowering = _lowered(design, readable.module, netlist, banks)
    signals = {name: lowering.registers[own].ref for name, own in intact.items()}
    bindings = [
        binding._replace(
            registers={
                slot: Slice(signals[base(bits)], bits.low, bits.width)
                if isinstance(bits, Slice)
                else signals[base(bits)]
                for slot, bits in binding.registers.items()
                if base(bits) in signals
            }
        )
        for binding in readable.bindings
    ]
    plan = plan._replace(note=f"logic optimized for {aim}; a build without --optimize shows what it does")
    header = [
        *origin_lines(design),
        f"Circuit: {plan.note}",
        "",
        *lines,
        *_state_lines(readable, netlist, witness, intact),
    ]
    stored = {
        lowering.registers[bank.name].ref: [
            None if n is None else netlist.flops[n].shown for n in bank.members
        ]
        for bank in banks
    }
    searched = Searched(readable.bindings, register_bits(readable.module), witness, stored)
    return Hardware(design, plan, _module(design, lowering, header), bindings, searched, has_fixed_start)


def _banks(readable: Module, netlist: Netlist) -> tuple[list[Bank], dict[str, str], list[str]]:
    """The new registers; those that hold just what they did, by their old names; and a line about each."""
    old, banks, intact, lines = list(banks_of(readable)), list[Bank](), dict[str, str](), list[str]()
    starts = [0, *accumulate(bank.q.width for _, bank in old)]
    for register, (name, bank) in enumerate(old):
        members = [n for n, flop in enumerate(netlist.flops) if flop.register == register]
        places = {netlist.flops[n].shown: n for n in members}
        in_place = [places.get(origin) for origin in range(starts[register], starts[register + 1])]
        own = f"{identifier(name).removesuffix('_q')}_coded"
        if not members:
            lines.append(f"Register {name}: needs no flip-flop of its own")
            continue
        if set(members) <= set(in_place):
            intact[name] = own = identifier(name)
            banks.append(Bank(own, in_place, bank.is_state, bank.keep, bank.attributes))
            lines.append(f"Register {name}: {len(members)} of its {counted(bank.q.width, 'bit')}, unchanged")
        else:
            banks.append(Bank(own, members, bank.is_state))
            lines.append(f"Register {name}: recoded as {own}, in {counted(len(members), 'bit')}")
    return banks, intact, lines


def _state_lines(
    readable: Hardware, netlist: Netlist, witness: Witness, intact: Mapping[str, str]
) -> Iterator[str]:
    origins, names = register_bits(readable.module), [name for name, _ in banks_of(readable.module)]
    for _, plan, registers in readable.bindings:
        for coded in plan.machines:
            if coded.slot not in registers:
                continue
            name = base(registers[coded.slot])
            flops = [flop for flop in reversed(netlist.flops) if names[flop.register] == name]
            first = origins.index((name, 0))
            yield from ("", f"States in {name}, with a dash for a bit that depends on more:")
            for index, (state, code) in enumerate(zip(coded.names, coded.encoding.codes)):
                cube = Cube(code << first, (code ^ mask(coded.encoding.width)) << first)
                bits = coded.encoding.text(index) if name in intact else _bits_in(cube, flops, witness.facts)
                yield f"| {state}: {bits}"


def _bits_in(state: Cube, flops: Sequence[Flop], facts: Facts) -> str:
    """What the flip-flops hold in a state of the readable circuit, as far as the facts say."""
    tables, first = [], 0
    for table in facts:
        fitting = (not (row.ones & state.zeros or row.zeros & state.ones) for row in table)
        tables.append(sum(fits << number for number, fits in enumerate(fitting, first)))
        first += len(table)
    if not all(tables):
        return "never entered"

    def level(flop: Flop) -> str:
        if any(rows & flop.ones == rows for rows in tables):
            return "1"
        return "0" if any(rows & flop.zeros == rows for rows in tables) else "-"

    return "".join(map(level, flops)) or "no bits"
