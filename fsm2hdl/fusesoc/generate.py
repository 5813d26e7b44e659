"""The FuseSoC generator. FuseSoC runs it in the folder that is to hold the result."""

from __future__ import annotations

import sys
from pathlib import Path

import yaml

import fsm2hdl

FILES = {
    "verilog": (".v", "verilogSource"),
    "sv": (".sv", "systemVerilogSource"),
    "vhdl": (".vhd", "vhdlSource-2008"),
}
OPTIONS = ("encoding", "safe", "optimize", "target", "verify")


def generate(request_file: str) -> None:
    request = yaml.safe_load(Path(request_file).read_text(encoding="utf-8"))
    options = dict(request.get("parameters") or {})
    design, language, parameters = (
        options.pop("design", None),
        options.pop("language", "verilog"),
        options.pop("parameters", None),
    )
    if design is None or language not in FILES or options.keys() - set(OPTIONS):
        raise fsm2hdl.DesignError(
            f"the generator needs 'design', and takes language ({', '.join(FILES)}), parameters, "
            f"{', '.join(OPTIONS)}"
        )
    circuit = fsm2hdl.load(Path(request["files_root"], design), parameters=parameters).compile(**options)
    suffix, file_type = FILES[language]
    Path(circuit.name + suffix).write_text(circuit.emit(language), encoding="utf-8")
    core = {
        "name": request["vlnv"],
        "filesets": {"rtl": {"files": [circuit.name + suffix], "file_type": file_type}},
        "targets": {"default": {"filesets": ["rtl"]}},
    }
    Path(f"{circuit.name}.core").write_text("CAPI=2:\n" + yaml.safe_dump(core), encoding="utf-8")


if __name__ == "__main__":
    try:
        generate(sys.argv[1])
    except fsm2hdl.Error as error:
        sys.exit(str(error))
