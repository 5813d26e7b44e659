"""Runs the emitted Python file in Amaranth's simulator."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...lazy import lazy_import
from ...model.ports import widths
from ...rtl.lower.design import Hardware
from ...rtl.names import Names
from ..cycles import driven_ports, first_cycles, length_of, observed_ports, vectors
from .simulators import Job

hdl, sim = lazy_import("amaranth.hdl"), lazy_import("amaranth.sim")


def component_class(hardware: Hardware, text: str) -> Any:
    """Executes our own emitted file. A design's text appears in it only in comments and as checked names."""
    namespace: dict[str, Any] = {"__name__": hardware.module.name}
    exec(compile(text, f"{hardware.module.name}.py", "exec", dont_inherit=True), namespace)
    return namespace[Names(hardware.module, "amaranth").module]


def _without_reset(fragment: Any) -> Iterator[Any]:
    for statement in fragment.statements.get("sync", ()):
        yield from (signal for signal in statement._lhs_signals() if signal.reset_less)
    if isinstance(data := getattr(fragment, "_data", None), hdl.MemoryData):
        yield from (data[index] for index in range(data.depth))
    for inner, _, _ in fragment.subfragments:
        yield from _without_reset(inner)


def _register(fragment: Any, path: str) -> Any:
    """The signal that a name such as `dut.timer` stands for."""
    *labels, name = path.split(".")
    for label in labels:
        fragment = next(inner for inner, own, _ in fragment.subfragments if own == label)
    signals = (signal for statement in fragment.statements["sync"] for signal in statement._lhs_signals())
    return next(signal for signal in signals if signal.name == name)


def run_amaranth(job: Job) -> str:
    """Prints nothing; returns the lines that a testbench would."""
    hardware, text, cycles, trace = job.hardware, job.text, job.stimulus.cycles, job.trace
    design, names = hardware.design, Names(hardware.module, "amaranth")
    reset = design.clocking.reset
    top, component = hdl.Module(), component_class(hardware, text)()
    top.domains.sync = domain = hdl.ClockDomain(async_reset=bool(reset and reset.asynchronous))
    top.submodules.dut = component
    ports = driven_ports(design)[1:] if reset else driven_ports(design)
    driven = hdl.Cat(*(getattr(component, names[port.name]) for port in reversed(ports)))
    if reset:
        driven = hdl.Cat(driven, domain.rst)
    observed = hdl.Cat(*(getattr(component, names[port.name]) for port in reversed(observed_ports(design))))
    polarity = int(bool(reset and reset.active_low)) << sum(widths(ports))
    lines: list[str] = []
    fragment = hdl.Fragment.get(top, None)
    unreset = list(_without_reset(fragment)) if reset and reset.asynchronous else []

    inside = names | names.nested
    timers = {name: _register(fragment, f"dut.{inside[name]}") for own in job.skips.values() for name in own}

    async def bench(context: Any) -> None:
        rows = zip(first_cycles(cycles), cycles, vectors(design, cycles))
        for row, (first, cycle, (pins, expected, care)) in enumerate(rows):
            # Amaranth's simulator takes the edge of an asynchronous reset for a clock edge of these too.
            held = [(signal, context.get(signal)) for signal in unreset if cycle.reset]
            context.set(driven, pins ^ polarity)
            held += [(timers[name], value) for name, value in job.skips.get(row, {}).items()]
            for signal, value in held:
                context.set(signal, value)
            if trace:
                lines.append(f"TRACE {context.get(observed):0{len(observed)}b}")
            end = first + cycle.lasts
            for number in range(end - 1 if row in job.skips else first, end):
                if (actual := context.get(observed)) & care != expected:
                    lines.append(f"FAIL cycle {number} actual {actual:0{len(observed)}b}")
                    return
                context.set(domain.clk, 1)
                context.set(domain.clk, 0)
        lines.append(f"PASS {length_of(cycles)} cycles")

    simulator = sim.Simulator(fragment)
    simulator.add_testbench(bench)
    simulator.run()
    return "\n".join(lines)
