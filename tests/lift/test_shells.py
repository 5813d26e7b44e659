"""An import keeps the author's text, and its replacement fits wherever the source did."""

import difflib
import re
import subprocess
from pathlib import Path

import pytest
import yaml

import fsm2hdl
from benchmarks.lockstep import replacement_beside
from fsm2hdl.hdl.sources import Sources
from fsm2hdl.shell import pieces, verilog, vhdl_cut
from fsm2hdl.tools.yosys import yosys

from ..random_designs.shells import write_module
from ..support import CASES, need, own

MODULES = CASES / "modules"
OPTIONS = {"param_no_default": ["--param", "N=4"], "real_generic": ["--param", "CLK_HZ=50.0e6"]}
# What the import says of those that it cannot prove, and the line that it points at.
REFUSED = {
    "interface_port": ("is an interface", 3),
    "partial_async_reset": ("for 'f'", 7),
    "latch_location": ("'horn_r' is a latch", 10),
    "readmem_folder": ("is empty", 4),
    "type_param": ("--param cmd_t=", 7),
    "short_sensitivity": ("missing from the sensitivity list", 4),
}
SOURCES = [path for path in sorted(MODULES.iterdir()) if "_tb" not in path.name]


def replaced(command, tmp_path, *arguments):
    """The facts of the import, and the files of the replacement."""
    if str(arguments[0]).endswith(".vhd"):
        need("ghdl")
    facts = command("import", *arguments, "-o", "design.yaml", "--json").facts
    (entry,) = command("build", "design.yaml", "--json").facts["designs"]
    return facts, [str(tmp_path / entry["folder"] / name) for name in entry["replacement"]]


def printed(*commands):
    results = [subprocess.run(command, capture_output=True, text=True) for command in commands]
    return "".join(result.stdout + result.stderr for result in results)


@pytest.mark.parametrize("path", [pytest.param(p, id=p.name) for p in SOURCES if p.stem not in REFUSED])
@pytest.mark.sampled(8)
def test_ordinary_code_is_proven_and_its_replacement_matches(path, command, tmp_path):
    facts, files = replaced(command, tmp_path, path, *OPTIONS.get(path.stem, ()))
    assert facts["proof"]["proven"] and facts["machines"]
    if path.suffix != ".vhd" and path.stem not in ("keyword_module", "trailing_comma", "port_default"):
        need("icarus")
        sources = Sources([str(path)], parameters={"N": 4} if path.stem in OPTIONS else {})
        assert replacement_beside(sources, files, cycles=300) in ("Icarus", "Verilator")


def test_outputs_have_the_authors_defaults_before_the_first_reset(command, tmp_path):
    need("icarus")
    source = CASES / "import" / "defaults_before_reset.sv"
    _, files = replaced(command, tmp_path, source)
    assert replacement_beside(Sources([str(source)]), files, cycles=50) == "Icarus"
    design = tmp_path / "design.yaml"
    design.write_text(design.read_text().replace("hide_x: true\n", ""))
    command("build", "design.yaml")
    assert "from cycle 0" in replacement_beside(Sources([str(source)]), files, cycles=50)


@pytest.mark.parametrize("path", own([path for path in SOURCES if path.stem in REFUSED]))
@pytest.mark.sampled(4)
def test_a_refusal_names_its_cause_and_the_machine_is_still_drawn(path, command):
    need("ghdl")
    cause, line = REFUSED[path.stem]
    output = command("import", path, status=1 if path.stem == "short_sensitivity" else 2).output
    assert cause in output and f"{path.name}:{line}:" in output
    assert command("draw", path, "--format", "mermaid").stdout.count("state ") >= 2


@pytest.mark.parametrize("bench", own(sorted(MODULES.glob("*_tb.*"))))
@pytest.mark.sampled(3)
def test_an_old_instance_still_fits(bench, command, tmp_path):
    _, files = replaced(command, tmp_path, bench.with_name(bench.name.replace("_tb", "")))
    if bench.suffix == ".vhd":
        output = printed(["ghdl", "-c", "--std=08", *files, bench, "-r", "tb"])
        assert "error" not in output and ("a_ack='1'" in output or bench.stem != "port_order_tb")
        return
    need("icarus")
    output = printed(["iverilog", "-g2005", "-s", "tb", *files, bench], ["vvp", "a.out"])
    assert "PASS" in output or (bench.stem == "sized_override_tb" and "LIMIT_must_be_32_bits" in output)


@pytest.mark.parametrize(
    ("name", "wanted", "unwanted"),
    [
        ("param_frozen.v", "n == PERIOD - 1", "99"),
        ("macro_width_name.v", "tag: 0", "TAG_BITS"),
        ("next_state_compare.v", "{sum: d}", "sum: sum"),
        ("dont_care_output.v", "default: '-'", "kept : 0"),
        ("dont_care_output.vhd", "strobe: {width: 1, default: '-'}", "valid: {width: 1, default: '-'}"),
        ("integer_port.vhd", "a == 4 or a < (-3)", "a[3]"),
    ],
)
def test_the_core_reads_as_its_author_wrote(name, wanted, unwanted, command):
    need("ghdl")
    result = command("import", MODULES / name, "-o", "-")
    assert wanted in result.stdout and unwanted not in result.stdout and "warning" not in result.stderr


@pytest.mark.parametrize("idle", ["1'bx", "{3'b0, 1'bx}", "4'b000x"])
def test_known_bits_beside_an_x_stay_specified(idle, command, tmp_path):
    (tmp_path / "m.v").write_text(
        f"""module m(input clk, rst, go, input [3:0] a, output reg [3:0] y); reg st;
        always @(posedge clk) if (rst) st <= 0; else case (st) 0: if (go) st <= 1; 1: st <= 0; endcase
        always @* if (st) y = a; else y = {idle};
        endmodule"""
    )
    result = command("import", "m.v", "-o", "-")
    assert "'-'" not in result.stdout and "where the source has an X, the design has 0" in result.stderr


@pytest.mark.parametrize(
    ("declared", "read"),
    [("[4:0] kept", "kept[at]"), ("[5:0] kept", "kept[at * 2 +: 2]"), ("[2:0][1:0] kept", "kept[at]")],
)
def test_a_read_past_the_end_gives_zero(declared, read, command, tmp_path):
    need("icarus")
    (tmp_path / "m.sv").write_text(
        f"""module m(input clk, rst, go, input [5:0] a, input [2:0] at, output [1:0] y);
        reg st; reg {declared};
        always @(posedge clk) if (rst) begin st <= 0; kept <= 0; end
          else case (st) 0: if (go) begin st <= 1; kept <= a; end 1: st <= 0; endcase
        assign y = st ? {read} : 2'd0;
        endmodule"""
    )
    facts, files = replaced(command, tmp_path, "m.sv")
    assert facts["proof"]["proven"] and not facts["in_shell"]
    assert replacement_beside(Sources(["m.sv"]), files, 300, ["Icarus"]) == "Icarus"


SHARED_PORT = """typedef struct packed {{ logic busy; logic [1:0] last; logic [1:0] copy; }} status_t;
module m(input clk, other, rst, go, input [1:0] a, output status_t status, output logic late, idle);
  enum logic {{IDLE, RUN}} st; logic [1:0] kept;
  always_ff @(posedge clk) if (rst) begin st <= IDLE; kept <= 0; end
    else case (st) IDLE: if (go) begin st <= RUN; kept <= a; end RUN: st <= IDLE; endcase
  always_ff @(posedge other) late <= go;
  assign idle = st == IDLE;
  {}
endmodule"""
MEMBER_DRIVERS = [
    "assign status.busy = st == RUN; assign status.last = kept; assign status.copy = a;",
    "assign {status.busy, status.last[1:0]} = {st == RUN, kept}; assign status.copy = a;",
    "assign {>>{status.busy, status.last}} = {st == RUN, kept}; assign status.copy = a;",
    "always @(posedge clk) status.busy <= st == RUN; always @(posedge other) status[3:0] <= {a, a};",
]


@pytest.mark.parametrize("drivers", MEMBER_DRIVERS)
@pytest.mark.sampled(4)
def test_the_members_of_a_structure_keep_their_drivers(drivers, command, tmp_path):
    need("verilator")
    (tmp_path / "m.sv").write_text(SHARED_PORT.format(drivers))
    _, files = replaced(command, tmp_path, "m.sv")
    assert replacement_beside(Sources(["m.sv"]), files, 300) in ("Icarus", "Verilator")


def test_a_shell_that_loses_a_member_is_caught(command, monkeypatch, tmp_path):
    monkeypatch.setattr(pieces, "written_by", lambda left: [left.getSymbolReference()])
    (tmp_path / "m.sv").write_text(SHARED_PORT.format(MEMBER_DRIVERS[0]))
    assert "no longer drives all of 'status'" in command("import", "m.sv", status=1).output


def test_states_that_are_parameters_keep_their_names(command, tmp_path):
    facts, files = replaced(command, tmp_path, MODULES / "state_parameters.v")
    assert facts["fixed"] == dict.fromkeys(["SIT", "WALK", "TROT"], "a state's code")
    with open(files[0]) as core:
        assert re.findall(r"localparam \S+ (\w+)", core.read()) == ["SIT", "WALK", "TROT"]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sampled(11)
def test_a_random_module_keeps_its_text_and_its_behaviour(seed, command, tmp_path):
    need("icarus")
    arguments = write_module(seed, tmp_path)
    facts, files = replaced(command, tmp_path, *arguments)
    assert [machine["register"] for machine in facts["machines"]] == ["first", "second"][: 2 - seed % 2]
    sources = Sources(arguments[:3], "shelled", ["include"], [arguments[-3]], {"WIDTH": 4})
    for parameters in ({"WIDTH": 4}, {"WIDTH": 4, "LIMIT": 6}):
        assert replacement_beside(sources._replace(parameters=parameters), files, 600, ["Icarus"]) == "Icarus"
    assert (
        replacement_beside(sources._replace(parameters={"WIDTH": 5}), files, 9, ["Icarus"])
        == "DOES NOT COMPILE"
    )
    source, shell = ((tmp_path / name).read_text() for name in ("shelled.v", "design_shell.v"))
    kept = shell.partition("\n  // fsm2hdl:")[0].replace("begin end", "")
    changes = difflib.SequenceMatcher(None, source.split(), kept.split(), autojunk=False).get_opcodes()
    assert {change[0] for change in changes} == {"equal", "delete"}
    assert shell.startswith(source[: source.index("  wire turned")])


def test_the_shell_keeps_the_bytes_of_its_file(command, tmp_path):
    text = (MODULES / "inout_port.v").read_text().replace("\n", "\r\n")
    (tmp_path / "m.v").write_bytes(f"// Müller\r\n{text}".encode("latin-1"))
    command("import", "m.v", "-o", "design.yaml")
    shell = (tmp_path / "design_shell.v").read_bytes()
    assert shell.startswith(b"// M\xfcller\r\n") and b"\n" not in shell.replace(b"\r\n", b"")
    assert b"  assign pad = st == PULL ? 1'b0 : 1'bz;\r\n" in shell


def test_a_miswired_shell_is_caught(command, monkeypatch, tmp_path):
    instance = verilog.VerilogShell._instance
    monkeypatch.setattr(
        verilog.VerilogShell,
        "_instance",
        lambda *given: [line.replace("(ping)", "(pad)") for line in instance(*given)],
    )
    assert "does not join 'ping'" in command("import", MODULES / "inout_port.v", status=1).output
    assert list(tmp_path.iterdir()) == []


def test_either_side_may_be_edited(command, tmp_path):
    command("import", MODULES / "inout_port.v", "-o", "design.yaml")
    design = tmp_path / "design.yaml"
    design.write_text(design.read_text().replace("ping", "poke"))
    assert "ping" in command("build", "design.yaml", status=2).output


TWO_CLOCKS = """library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity pads is
  generic (DEPTH : positive := 32);
  port (clk, slow_clk, rst, go : in std_logic; d : in std_logic_vector(7 downto 0);
        pad : inout std_logic; q : out std_logic_vector(7 downto 0); beat : out std_logic);
end;
architecture rtl of pads is
  type state_t is (idle, pull, store);
  type beat_t is (low, rising, high);
  type regs_t is record state : state_t; at : integer range 0 to DEPTH - 1; end record;
  type memory_t is array (0 to DEPTH - 1) of std_logic_vector(7 downto 0);
  signal r : regs_t;
  signal phase : beat_t;
  signal memory : memory_t := (others => x"00");
begin
  process (clk) begin
    if rising_edge(clk) then
      case r.state is
        when idle => if go = '1' then r.state <= pull; end if;
        when pull => r.state <= store;
        when store => r.at <= (r.at + 1) mod DEPTH; r.state <= idle;
      end case;
      if rst = '1' then r <= (idle, 0); end if;
    end if;
  end process;
  process (clk) begin  -- The memory
    if rising_edge(clk) then
      if r.state = store then memory(r.at) <= d; end if;
      q <= memory(to_integer(unsigned(d(4 downto 0))));
    end if;
  end process;
  process (slow_clk, rst) begin
    if rst = '1' then phase <= low;
    elsif rising_edge(slow_clk) then
      case phase is
        when low => phase <= rising; when rising => phase <= high; when high => phase <= low;
      end case;
    end if;
  end process;
  beat <= '1' when phase = high else '0';
  pad <= '0' when r.state = pull else 'Z';
end;
"""


def test_vhdl_93_gets_a_core_for_each_clock(command, tmp_path):
    (tmp_path / "pads.vhd").write_text(TWO_CLOCKS)
    facts, files = replaced(command, tmp_path, "pads.vhd")
    assert [machine["states"] for machine in facts["machines"]] == [
        ["idle", "pull", "store"],
        ["low", "rising", "high"],
    ]
    assert {own["reason"] for own in facts["in_shell"]} == {"memories and their ports", "tri-state drivers"}
    assert printed(["ghdl", "-c", "--std=93", *files, "-e", "pads"]) == ""
    assert "pad <= '0' when r.state = pull else 'Z';" in (tmp_path / "design_shell.vhd").read_text()
    assert yaml.safe_load((tmp_path / "design.yaml").read_text())["shell"]["cores"] == ["design_core_2.yaml"]
    assert "error" in printed(["ghdl", "-c", "--std=93", *files, "-r", "pads", "-gDEPTH=64"])


@pytest.mark.slow
def test_a_miswired_vhdl_shell_is_caught(command, monkeypatch, tmp_path):
    need("ghdl")
    (tmp_path / "pads.vhd").write_text(TWO_CLOCKS)
    instance = vhdl_cut.VhdlCutter._instance
    monkeypatch.setattr(
        vhdl_cut.VhdlCutter,
        "_instance",
        lambda *given: [line.replace("=> go", "=> d(0)") for line in instance(*given)],
    )
    assert "differs from its source" in command("import", "pads.vhd", status=1).output


def test_a_vhdl_aggregate_drives_its_signals(command, tmp_path):
    need("ghdl")
    (tmp_path / "m.vhd").write_text(
        """library ieee; use ieee.std_logic_1164.all;
        entity m is port (clk, rst, go : in std_logic; cs, we : out std_logic; dq : inout std_logic); end;
        architecture rtl of m is
          type state_t is (idle, send); signal state : state_t; signal cmd : std_logic_vector(1 downto 0);
        begin
          process (clk) begin if rising_edge(clk) then
            if rst = '1' or state = send then state <= idle; elsif go = '1' then state <= send; end if;
          end if; end process;
          cmd <= "10" when state = send else "01";
          (cs, we) <= cmd;
          dq <= '0' when state = send else 'Z';
        end;"""
    )
    facts, _ = replaced(command, tmp_path, "m.vhd")
    assert facts["proof"]["proven"] and [own["reason"] for own in facts["in_shell"]] == ["tri-state drivers"]


def test_a_type_parameter_can_be_given(command, tmp_path):
    (tmp_path / "kinds.sv").write_text(
        "package kinds; typedef struct packed { logic grab, drop; } cmd_t; endpackage"
    )
    facts, _ = replaced(
        command, tmp_path, "kinds.sv", MODULES / "type_param.sv", "--param", "cmd_t=kinds::cmd_t"
    )
    assert facts["machines"][0]["states"] == ["OPEN", "CLOSED"]


OVERLAPPING = """module m(input logic clk, rst, a, b, output logic y);
  typedef enum logic [1:0] {IDLE, FIRST, SECOND} state_t;
  state_t state;
  assign y = state == FIRST;
  always_ff @(posedge clk)
    if (rst) state <= IDLE;
    else if (state != IDLE) state <= IDLE;
    else unique case (1'b1) a: state <= FIRST; b: state <= SECOND; default: ; endcase
endmodule"""


def test_of_arms_that_overlap_the_first_is_taken_with_a_warning(command, tmp_path):
    (tmp_path / "m.sv").write_text(OVERLAPPING)
    assert "it takes the first" in command("import", "m.sv").stderr
    assert fsm2hdl.load(tmp_path / "m.yaml").run({"a": "10", "b": "10"}).outputs == {"y": [0, 1]}


def test_a_parameter_is_set_on_a_module_with_array_words_on_its_ports(command, tmp_path):
    (tmp_path / "m.v").write_text(
        """module latch_once #(parameter W = 1) (input clk, input [W-1:0] d, output reg [W-1:0] q = 0);
          always @(posedge clk) if (q == 0) q <= d;
        endmodule
        module m #(parameter W = 2) (input clk, input [W-1:0] d, output [W-1:0] y);
          wire [W-1:0] held [0:1];
          latch_once #(.W(W)) first (.clk(clk), .d(d), .q(held[0]));
          latch_once #(.W(W)) second (.clk(clk), .d(~d), .q(held[1]));
          assign y = held[0] ^ held[1];
        endmodule"""
    )
    facts = command("import", "m.v", "--param", "W=3", "-o", "design.yaml", "--json").facts
    assert facts["proof"]["proven"] and "y: {width: 3" in (tmp_path / "design.yaml").read_text()


def test_a_long_loop_ends_at_the_time_limit(command, tmp_path):
    (tmp_path / "m.v").write_text(
        """module m(input clk, input [63:0] d, output reg [63:0] y); integer i;
          always @(posedge clk) begin
            y = d;
            for (i = 0; i < 60000; i = i + 1) y[i % 64] = y[(i + 7) % 64] ^ y[(i + 9) % 64];
          end
        endmodule"""
    )
    output = command("import", "m.v", "--time-limit", 1, status=2).output
    assert "--time-limit" in output and "takes so long" in output and "m.v:4:" in output


@pytest.mark.parametrize(("override", "is_refused"), [("#(3)", False), ("", True), ("#(4)", True)])
def test_yosys_takes_a_shell_at_its_imported_parameters_only(override, is_refused, command, tmp_path):
    (tmp_path / "m.v").write_text(
        """module m #(parameter W = 2) (input clk, input [W-1:0] d, output reg [W-1:0] sum = 0);
          always @(posedge clk) sum <= sum + d;
        endmodule"""
    )
    _, files = replaced(command, tmp_path, "m.v", "--param", "W=3")
    top = f"module top(input clk, input [3:0] d, output [3:0] sum); m {override} u(clk, d, sum); endmodule"
    (tmp_path / "all.v").write_text("\n".join([*(Path(file).read_text() for file in files), top]))
    finished = yosys(["read_verilog all.v", "prep -top top"], tmp_path)
    assert bool(finished.status) == is_refused
    assert not is_refused or "W_must_be_3" in (tmp_path / "yosys.log").read_text().splitlines()[-2]
