"""The JSON Schema agrees with the reader."""

import json

import pytest
import yaml
from jsonschema import Draft202012Validator

from fsm2hdl.formats.yaml.design import FILE_KEYS

from ..support import DESIGNS, ROOT, TEMPLATES, own, shared

HEAD = "inputs: {x: 1}\noutputs: {z: 1}\n"
STATE = HEAD + "states:\n  idle:\n    transitions:\n      - "


SCHEMA = Draft202012Validator(json.loads((ROOT / "fsm2hdl/schema.json").read_text()))


def as_an_editor_reads(text):
    return json.loads(json.dumps(yaml.safe_load(text)))


@pytest.mark.parametrize("path", own(DESIGNS + TEMPLATES) + shared("../cases/machines", "*.yaml"))
def test_the_schema_accepts_every_example(path):
    SCHEMA.validate(as_an_editor_reads(path.read_text()))


def test_the_schema_knows_every_key_and_rejects_others():
    SCHEMA.check_schema(SCHEMA.schema)
    assert set(SCHEMA.schema["properties"]) == set(FILE_KEYS)
    assert not SCHEMA.is_valid(as_an_editor_reads(STATE + "{wen: x}"))
    assert not SCHEMA.is_valid(as_an_editor_reads(HEAD))
