"""A process that loads one YoWASP program once, and runs it for each line of JSON on standard input.

Loading Yosys takes far longer than most of our runs of it. Each run gets a fresh instance, which sees only
its own folder and the program's data. This file is run as a script, so it imports nothing of ours.
"""

from __future__ import annotations

import hashlib
import json
import os
import sys
from contextlib import suppress
from pathlib import Path

import wasmtime

CRASHED, NOT_STARTED = 134, 1000


def _load(engine: wasmtime.Engine, program: Path, cache: Path) -> wasmtime.Module:
    """The compiled program lies where YoWASP's own commands keep it, so either compiles it for both."""
    binary = program.read_bytes()
    compiled = cache / program.name / hashlib.sha1(binary).hexdigest()
    try:
        return wasmtime.Module.deserialize_file(engine, str(compiled))
    except wasmtime.WasmtimeError:
        module = wasmtime.Module(engine, binary)
    with suppress(OSError):  # Without a cache, the next process compiles it again.
        compiled.parent.mkdir(parents=True, exist_ok=True)
        part = compiled.with_suffix(f".{os.getpid()}")
        part.write_bytes(module.serialize())
        part.replace(compiled)
    return module


def _run(engine: wasmtime.Engine, module: wasmtime.Module, data: Path, arguments: list[str]) -> int:
    os.makedirs("tmp", exist_ok=True)
    sandbox = wasmtime.WasiConfig()
    sandbox.argv = arguments
    sandbox.stdout_file, sandbox.stderr_file = "stdout.txt", "stderr.txt"
    for outside, inside in ((".", "."), (str(data), "/share"), ("tmp", "/tmp")):
        sandbox.preopen_dir(outside, inside)
    linker = wasmtime.Linker(engine)
    linker.define_wasi()
    with wasmtime.Store(engine) as store:
        store.set_wasi(sandbox)
        try:
            start = linker.instantiate(store, module).exports(store)["_start"]
        except wasmtime.WasmtimeError as error:
            Path("stderr.txt").write_text(str(error))
            return NOT_STARTED
        assert isinstance(start, wasmtime.Func)
        try:
            start(store)
        except wasmtime.ExitTrap as leaving:
            return leaving.code
        except (wasmtime.Trap, wasmtime.WasmtimeError):
            return CRASHED
    return 0


def main(program: Path, cache: Path) -> None:
    config = wasmtime.Config()
    config.wasm_exceptions = True
    engine = wasmtime.Engine(config)
    module = _load(engine, program, cache)
    for line in sys.stdin:
        folder, arguments = json.loads(line)
        os.chdir(folder)
        status = _run(engine, module, program.parent / "share", [program.stem, *arguments])
        os.chdir(program.parent)
        print(status, flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
