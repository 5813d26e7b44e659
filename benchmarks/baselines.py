"""What Yosys makes of an author's own source, in each of the flows that a user could choose."""

from contextlib import suppress

from fsm2hdl.hdl.plain import plain_text
from fsm2hdl.hdl.readings import YOSYS, Parsed
from fsm2hdl.model.errors import ToolError
from fsm2hdl.synth.packing import packed_cells
from fsm2hdl.synth.timing import SEEDS, median_mhz, on_three_pins
from fsm2hdl.tools.process import scratch
from fsm2hdl.tools.yosys import yosys
from fsm2hdl.verify.proof.foreign import SLANG_OPTIONS

from .common import timed

MAP_FOR_AREA = "strash; dch; if -a -K 4; mfs2 -a; lutpack\n" * 2
FLOWS = {
    "default": ["synth_ice40 -top {top}"],
    "nocarry": ["synth_ice40 -nocarry -top {top}"],
    "area": [
        "synth_ice40 -noabc9 -top {top} -run :map_luts",
        "techmap -map +/ice40/latches_map.v",
        "abc -dress -lut 4 -script area.abc",
        "ice40_wrapcarry -unwrap",
        "techmap -map +/ice40/ff_map.v",
        "clean",
        "opt_lut -tech ice40",
        "synth_ice40 -top {top} -run map_cells:",
    ],
}
# What else a user can do without us. `scorr` merges flip-flops that are always equal, and so needs them all.
NEWER_FLOWS = {
    "abc9": ["synth_ice40 -abc9 -top {top}"],
    "deepsyn": [
        *FLOWS["area"][:2],
        "abc -dff -g aig -script deep.abc",
        "dfflegalize -cell $_DFF_?_ 0 -cell $_DFFE_?P_ 0 -cell $_DFF_?P?_ 0 -cell $_DFFE_?P?P_ 0"
        " -cell $_SDFF_?P?_ 0 -cell $_SDFFCE_?P?P_ 0 -cell $_DLATCH_?_ x",
        *FLOWS["area"][2:],
    ],
}
MAP_DEEPLY = "strash; scorr; &get -n; &deepsyn -T 1; &put\n"
TIMED_FLOWS = ("default", "nocarry")


def run_on_source(sources, commands, harness=""):
    """The seconds, the log and the netlist of one run of Yosys. Both texts are empty if it fails."""
    plain = plain_text(Parsed(sources, YOSYS), to_synthesize=True)
    files = {
        "design.v": plain.text,
        "harness.v": harness,
        "area.abc": MAP_FOR_AREA,
        "deep.abc": MAP_DEEPLY,
        **plain.data,
    }
    readers = [f"read_slang -j 1 {SLANG_OPTIONS} --top {sources.top} design.v", "read_verilog harness.v"]
    with scratch(files) as folder:
        seconds, finished = timed(yosys, [*readers, *commands, "write_json netlist.json"], folder)
        if finished.status:
            return seconds, "", ""
        return seconds, *(
            (folder / name).read_text(errors="replace") for name in ("yosys.log", "netlist.json")
        )


def _synthesized(sources, flow, top, harness=""):
    seconds, _, netlist = run_on_source(
        sources, [step.format(top=top) for step in (FLOWS | NEWER_FLOWS)[flow]], harness
    )
    assert netlist, f"the flow '{flow}' failed on {sources.top}"
    return seconds, netlist


def cells(sources, flow):
    """The iCE40 logic cells, and the seconds of synthesis."""
    seconds, netlist = _synthesized(sources, flow, sources.top)
    return packed_cells(netlist), seconds


def best_cells(sources):
    """The least cells of the older flows, of all flows, and of the default flow, and that one's seconds."""
    results = {flow: cells(sources, flow) for flow in FLOWS}
    counts = [count for count, _ in results.values()]
    newer = []
    for flow in NEWER_FLOWS:
        with suppress(AssertionError, ToolError):  # ABC's sequential commands fail on some designs.
            newer.append(cells(sources, flow)[0])
    return min(counts), min(counts + newer), *results["default"]


def best_mhz(sources, module):
    """`module` only lends its ports to the harness."""
    harness, top = on_three_pins(module), f"{module.name}_timed"
    return max(
        median_mhz(_synthesized(sources, flow, top, harness)[1], SEEDS, "ice40") for flow in TIMED_FLOWS
    )
