"""The public surface of whichever fsm2hdl is on the path, as JSON. Run it on a release to record that."""

import dataclasses
import inspect
import json
import sys
import tempfile
from contextlib import chdir

from click.testing import CliRunner

import fsm2hdl
from fsm2hdl.cli.main import cli

RUNS = [
    "build {}/vending_machine.yaml --prove --synth generic",
    "build missing.yaml",
    "check {}/vending_machine.yaml",
    "run {}/detect_1101.yaml 01",
    "minimize {}/vending_machine.yaml --explain",
    "sim {}/detect_1101.yaml --cycles 1",
    "prove {}/traffic_light.yaml",
    "synth {}/detect_1101.yaml --target generic --prove",
    "convert {}/detect_1101.yaml --to moore",
    "equiv {0}/detect_1101.yaml {0}/delay_2.yaml",
    "query {}/detect_1101.yaml --empty --finite --pump 0001101",
    "draw {}/detect_1101.yaml --format dot",
    "init",
    "where schema",
    "completion bash",
]


def arguments(function):
    return [
        f"{position if p.kind != p.KEYWORD_ONLY else '*'} {p.name}"
        + ("" if p.default is p.empty else f"={p.default!r}")
        for position, p in enumerate(inspect.signature(function).parameters.values())
    ]


def api():
    for name in fsm2hdl.__all__:
        item = getattr(fsm2hdl, name)
        yield name
        if inspect.isfunction(item):
            yield from (f"{name}: {argument}" for argument in arguments(item))
        elif dataclasses.is_dataclass(item):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(item))
        elif issubclass(item, Exception):
            yield from (f"{name} is a {base.__name__}" for base in item.__mro__[1:])
        else:
            for member, value in vars(item).items():
                if not member.startswith("_"):
                    listed = arguments(value) if inspect.isfunction(value) else ["property"]
                    yield from (f"{name}.{member}: {argument}" for argument in listed)


def flags():
    for name, command in cli.commands.items():
        for parameter in command.params:
            for flag in parameter.opts:
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {choice}" for choice in getattr(parameter.type, "choices", ()))


def keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            if key != "cells":
                yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, path)


def json_keys(designs):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for line in RUNS:
            words = [word.format(designs) for word in line.split()]
            yield from keys(json.loads(CliRunner().invoke(cli, [*words, "--json"]).stdout), words[0])


def surface(designs):
    return {"api": sorted(api()), "flags": sorted(flags()), "json": sorted(set(json_keys(designs)))}


if __name__ == "__main__":
    print(json.dumps(surface(sys.argv[1]), indent=0))
