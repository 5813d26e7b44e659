"""`--optimize` on a whole hierarchy."""

import json
from random import Random

import pytest
from distributed import Client, LocalCluster

import fsm2hdl
from benchmarks.lockstep import replacement_beside
from fsm2hdl.flow import whole, whole_plan
from fsm2hdl.hdl.elaborate import elaborated
from fsm2hdl.hdl.sources import Sources
from fsm2hdl.logic.netlist import Gate
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.planning import Choices
from fsm2hdl.search.entries import Entry, Field
from fsm2hdl.search.goal import Goal
from fsm2hdl.synth.whole import Size, Whole, harness_for, speed_of
from fsm2hdl.verify.proof.prove import prove_emitted
from fsm2hdl.verify.surroundings import Facts, Surroundings

from ..support import ROOT, design_of, need

SOC = ROOT / "examples" / "soc.v"
QUICK = ("--optimize", "area", "--effort", 0.1, "-j", 1)


def surroundings_of(sources):
    return whole.surroundings_of(Whole.of(sources))


def built(command, tmp_path, *arguments):
    (entry,) = command("build", *arguments, "--json").facts["designs"]
    return entry["whole"], [str(tmp_path / entry["folder"] / name) for name in entry["replacement"]]


@pytest.fixture
def apart(monkeypatch):
    """No module is small enough to go in with its parent."""
    monkeypatch.setattr(whole_plan, "LARGEST_ABSORBED", 0)


def test_ties_and_unread_bits_are_found(apart):
    sources = Sources([str(SOC)], "soc")
    units, _ = whole_plan.Plan(elaborated(sources)).units(surroundings_of(sources))
    top, blinker = units
    assert blinker.context.tied == {"fast": (1, 0)} and blinker.context.read_outside == {
        "lamp": 1,
        "blinks": 0b111,
    }
    assert "lamp" in blinker.outer and "blinks" not in blinker.outer and top.context.staying == ("sync",)


@pytest.mark.parametrize("copy", ["wire [3:0] copy = a;", "reg [3:0] copy; always @* copy = a;"])
def test_a_copy_that_only_flip_flops_read_is_read(copy, tmp_path):
    (tmp_path / "m.v").write_text(
        f"""module m(input clk, go, input [3:0] a, output reg [3:0] y, z); {copy}
        always @(posedge clk) y <= copy[1:0];
        always @(posedge clk) if (go) z <= copy[3:2];
        endmodule"""
    )
    assert surroundings_of(Sources([str(tmp_path / "m.v")], "m")).facts("", "copy").read & 15 == 15


@pytest.mark.parametrize("promise", ["", "(* parallel_case, full_case *)"])
@pytest.mark.parametrize("choice", ["1'b1) hot[0]: y = a; hot[1]: y = b;", "hot) 1: y = a; 2: y = b;"])
def test_each_test_of_a_case_is_read_though_its_default_is_x(promise, choice, tmp_path):
    (tmp_path / "m.v").write_text(
        f"""module m(input [1:0] hot, input a, b, output reg y);
        always @* begin y = 1'bx; {promise} case ({choice} endcase end
        endmodule"""
    )
    assert surroundings_of(Sources([str(tmp_path / "m.v")], "m")).facts("", "hot").read & 3 == 3


def random_logic(seed):
    """Gates and flip-flops over two inputs and the constants. The last wire is the output."""
    random, names, lines = Random(seed), ["a", "b", "1'b0", "1'b1"], []
    for number in range(9):
        x, y, z = random.choices(names, k=3)
        value = random.choice([x, f"{x} & {y}", f"{x} | {y}", f"{x} ^ {y}", f"!{x}", f"{x} ? {y} : {z}"])
        if random.random() < 0.3:
            start = random.randrange(2)
            lines.append(
                f"reg r{number} = {start}; always @(posedge clk) r{number} <= {x} ? r{number} : {y};"
            )
            value = f"r{number}"
        elif random.random() < 0.3:
            arms = f"{x}: c{number} = {y}; {random.choice(names)}: c{number} = {z};"
            # The first assignment wakes the block even if all that it reads is constant.
            block = f"c{number} = a; c{number} = 1'bx; (* parallel_case *) case (1'b1) {arms} endcase"
            lines.append(f"reg c{number}; always @* begin {block} end")
            value = f"c{number}"
        lines.append(f"wire w{number} = {value};")
        names.append(f"w{number}")
    return ["module m(input clk, a, b, output y);", *lines, "assign y = w8;", "endmodule"]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.sampled(10)
def test_each_fact_holds_in_a_simulator(seed, tmp_path):
    """A tied wire is replaced by its level, and an unread one by noise."""
    need("icarus")
    lines, source, changed = random_logic(seed), tmp_path / "m.v", tmp_path / "changed.v"
    source.write_text("\n".join(lines))
    sources = Sources([str(source)], "m")
    surroundings = surroundings_of(sources)
    for number, line in enumerate(lines):
        if line.startswith("wire"):
            facts = surroundings.facts("", name := line.split()[1])
            if not facts.read & 1 or facts.tied:
                lines[number] = f"wire {name} = {facts.levels if facts.read & 1 else 'a ^ b'};"
    changed.write_text("\n".join(lines))
    assert replacement_beside(sources, [str(changed)], 200, ["Icarus"]) == "Icarus"


@pytest.mark.slow
def test_bits_without_reset_that_synthesis_merges_are_still_proven():
    registers = {name: {"width": 4, "reset": False} for name in ("tag", "copy")}
    design = {"inputs": {"a": 3, "go": 1}, "outputs": {"y": 4}, "registers": registers}
    design["states"] = {
        "wait": {"transitions": [{"when": "go", "to": "show", "set": {"tag": "a", "copy": "a"}}]},
        "show": {"outputs": {"y": "tag + (copy >> 1)"}, "transitions": [{"when": "not go", "to": "wait"}]},
    }
    field = Field(design_of(design), Choices(), Goal("area"))
    seed = field.seeds(None)[0]
    assert len(seed.witness.ties) == 5
    hardware = field.hardware(Entry(seed.plan, seed.netlist, seed.witness))
    assert prove_emitted(hardware, emit(hardware.module, "verilog")).proven


def test_a_register_without_reset_may_read_the_state_during_the_first_reset():
    design = {
        "inputs": {"a": 1, "go": 1},
        "outputs": {"y": 1},
        "registers": {"last": {"width": 1, "reset": False}},
    }
    design["states"] = {
        "wait": {"transitions": [{"when": "go", "to": "show", "set": {"last": "a"}}]},
        "show": {"outputs": {"y": "last"}, "transitions": [{"when": "not go", "to": "wait"}]},
    }
    field = Field(design_of(design), Choices(), Goal("area"))
    seed = field.seeds(None)[0]
    netlist = seed.netlist
    state, last = netlist.flops
    # It now also loads while the state is `show`, but then its own value.
    either = Gate((last.enable, netlist.first_flop), 0b1110)
    chosen = Gate((last.data, netlist.first_flop + 1, last.enable), 0b10101100)
    fresh = netlist.first_gate + len(netlist.gates)
    flops = [state, last._replace(enable=fresh, data=fresh + 1)]
    netlist = netlist._replace(flops=flops, gates=[*netlist.gates, either, chosen])
    hardware = field.hardware(Entry(seed.plan, netlist, seed.witness))
    proof = prove_emitted(hardware, emit(hardware.module, "verilog"))
    assert proof.proven and proof.method == "induction"


def test_a_module_that_steers_both_ports_of_a_memory_is_not_taken_in(tmp_path):
    (tmp_path / "m.v").write_text(
        """module count(input clk, output reg [7:0] n); always @(posedge clk) n <= n + 1; endmodule
        module scramble(input clk, output reg [7:0] n); always @(posedge clk) n <= n + 3; endmodule
        module m(input clk, input [7:0] d, output reg [7:0] y);
          wire [7:0] turn, address; reg [7:0] words [0:255];
          count timer(clk, turn); scramble walker(clk, address);
          always @(posedge clk) if (turn[7]) words[address] <= d; else y <= words[d];
        endmodule"""
    )
    sources = Sources([str(tmp_path / "m.v")], "m")
    units, _ = whole_plan.Plan(elaborated(sources)).units(surroundings_of(sources))
    assert units[0].absorbed == ("scramble",)


@pytest.mark.slow
def test_a_design_with_an_output_that_is_x_has_an_fmax(tmp_path):
    (tmp_path / "m.v").write_text(
        """module m(input clk, input [7:0] d, output reg [7:0] sum, output unused);
          always @(posedge clk) sum <= sum + d;
          assign unused = 1'bx;
        endmodule"""
    )
    harness = harness_for("m", {"clk": 1, "d": 8}, {"sum": 8, "unused": 1}, ["clk"])
    speed = speed_of(Whole.of(Sources([str(tmp_path / "m.v")], "m")), "ice40", harness)
    assert any("sum" in net for net in speed.nets)


def test_a_fact_must_hold_at_every_instance():
    assert Facts(0b111, 0b101, 0b001).shared_with(Facts(0b011, 0b011, 0b100)) == Facts(0b001, 0b001, 0b101)


@pytest.mark.parametrize("is_apart", [True, False])
@pytest.mark.sampled(2)
def test_a_design_shrinks_and_behaves_the_same(is_apart, command, request, tmp_path):
    need("icarus")
    if is_apart:
        request.getfixturevalue("apart")
    facts, files = built(command, tmp_path, SOC, *QUICK)
    assert (
        facts["after"]["cells"] < facts["before"]["cells"]
        and facts["after"]["blocks"] == facts["before"]["blocks"] == 1
    )
    assert [row["module"] for row in facts["modules"] if row["replaced"]] == [
        "blinker" if is_apart else "soc"
    ]
    assert replacement_beside(Sources([str(SOC)], "soc"), files, simulators=["Icarus"]) == "Icarus"
    with open(files[-1]) as shell:
        assert "always @(posedge clk) sync <= {sync[0], button};" in shell.read()
    (tmp_path / "slow.v").write_text(SOC.read_text().replace("10'd11", "10'd12"))
    assert replacement_beside(Sources(["slow.v"], "soc"), files, simulators=["Icarus"]).startswith("DIFFERS")


@pytest.mark.slow
@pytest.mark.parametrize(("signal", "false_fact"), [("fast", Facts(1, 1)), ("blinks", Facts(read=0b011))])
def test_a_false_fact_never_reaches_the_replacement(
    signal, false_fact, apart, command, monkeypatch, tmp_path
):
    facts_of = Surroundings.facts

    def with_a_mistake(self, instance, name, **options):
        return false_fact if instance and name == signal else facts_of(self, instance, name, **options)

    monkeypatch.setattr(Surroundings, "facts", with_a_mistake)
    facts, files = built(command, tmp_path, SOC, *QUICK)
    (row,) = (row for row in facts["modules"] if row["module"] == "blinker")
    assert not row["replaced"] and "could not be proven" in row["reason"]
    assert replacement_beside(Sources([str(SOC)], "soc"), files, simulators=["Icarus"]) == "Icarus"


@pytest.mark.slow
def test_a_part_that_does_not_pay_is_left_out(command, monkeypatch, tmp_path):
    monkeypatch.setattr(whole, "size_of", lambda design, target: Size(1, len(design.text)))
    facts, (file,) = built(command, tmp_path, SOC, *QUICK)
    assert facts["after"] == facts["before"]
    with open(file) as replacement:
        assert replacement.read() == SOC.read_text()


@pytest.mark.slow
def test_speed_takes_on_the_critical_path(command, tmp_path):
    need("icarus")
    facts, files = built(command, tmp_path, SOC, "--optimize", "speed", "--effort", 0.2)
    assert facts["after"]["fmax_mhz"] >= facts["before"]["fmax_mhz"] and any(
        row["parts"] for row in facts["modules"]
    )
    assert replacement_beside(Sources([str(SOC)], "soc"), files, simulators=["Icarus"]) == "Icarus"


@pytest.mark.slow
def test_a_design_that_imports_whole_keeps_its_usual_files(command, tmp_path):
    command("build", ROOT / "tests/cases/bugs/missed_pulse.sv", *QUICK)
    report = json.loads((tmp_path / "build/missed_pulse/report.json").read_text())
    assert {"missed_pulse.v", "missed_pulse.py", *report["replacement"]} <= set(report["files"])
    assert report["self_check"] and report["whole"]["after"]["cells"] <= report["whole"]["before"]["cells"]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_circuit(monkeypatch, tmp_path):
    def replacement(name, executor):
        report = fsm2hdl.optimize_design(SOC, tmp_path / name, effort=0.1, executor=executor)
        return [(tmp_path / name / "soc" / file).read_text() for file in report["replacement"]]

    monkeypatch.setenv("FSM2HDL_CACHE", str(tmp_path / "first cache"))
    alone = replacement("alone", None)
    monkeypatch.setenv("FSM2HDL_CACHE", str(tmp_path / "second cache"))
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        assert replacement("cluster", client.get_executor()) == alone and len(alone) > 1
