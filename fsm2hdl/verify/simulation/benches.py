"""The simulators that run our self-checking testbenches."""

from __future__ import annotations

from ...rtl.names import Names
from ...tools.process import find, run, scratch
from .simulators import Job
from .testbench import Testbench


def _bench(job: Job) -> Testbench:
    hardware, (cycles, _, seed) = job.hardware, job.stimulus
    return Testbench(hardware.design, hardware.module, cycles, seed, skips=job.skips)


def run_icarus(job: Job) -> str:
    compiler, standard = find("iverilog", "iverilog"), "-g2012" if job.language == "sv" else "-g2005"
    with scratch({"design.v": job.text, "bench.v": _bench(job).verilog(job.language)}) as folder:
        run([compiler, standard, "-o", "bench", "bench.v", "design.v"], folder).check("Icarus Verilog")
        options = ["+trace"] if job.trace else []
        return run([find("vvp", "iverilog"), "-n", "bench", *options], folder).output


def run_ghdl(job: Job) -> str:
    ghdl, top = find("ghdl", "ghdl"), f"{Names(job.hardware.module, 'vhdl').module}_tb"
    with scratch({"design.vhd": job.text, "bench.vhd": _bench(job).vhdl()}) as folder:
        run([ghdl, "-a", "--std=08", "design.vhd", "bench.vhd"], folder).check("GHDL")
        options = ["--assert-level=warning", f"-gtrace={str(job.trace).lower()}"]
        return run([ghdl, "--elab-run", "--std=08", top, *options], folder).output
