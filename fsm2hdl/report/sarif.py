"""Findings as SARIF 2.1.0, which code review tools show beside the source."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from .. import __version__
from ..model.errors import Location
from ..model.findings import DEADLOCK, RULES, Finding
from .trace_files import trace_text

WARNING, ERROR, UNREAD = "design-warning", "design-error", "not-checked"
OTHER_RULES = {
    WARNING: "A design file probably does not say what was meant.",
    ERROR: "A file has an error, or fails one of its own tests.",
    UNREAD: "A file or a module could not be read, so its machines are not checked.",
}
LEVELS = {DEADLOCK: "error", ERROR: "error", UNREAD: "note"}


def _location(location: Location) -> dict[str, Any]:
    relative = os.path.relpath(location.source.name)
    uri = (
        Path(location.source.name).resolve().as_uri()
        if relative.startswith("..")
        else quote(relative.replace(os.sep, "/"))
    )
    region = {"startLine": location.line, "startColumn": max(1, location.column)}
    return {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}


def _text(message: str) -> str:
    """In SARIF, square brackets make a link."""
    return message.replace("\\", "\\\\").replace("[", "\\[").replace("]", "\\]")


def _result(finding: Finding, rules: list[str]) -> dict[str, Any]:
    message = finding.message + (f"\n{trace_text(finding.trace)}" if finding.trace else "")
    return {
        "ruleId": finding.rule,
        "ruleIndex": rules.index(finding.rule),
        "level": LEVELS.get(finding.rule, "warning"),
        "message": {"text": _text(message)},
        "locations": [_location(finding.location)] if finding.location else [],
    }


def sarif_text(findings: Iterable[Finding]) -> str:
    rules = RULES | OTHER_RULES
    described = [
        {
            "id": rule,
            "shortDescription": {"text": text},
            "defaultConfiguration": {"level": LEVELS.get(rule, "warning")},
        }
        for rule, text in rules.items()
    ]
    run = {
        "tool": {"driver": {"name": "fsm2hdl", "version": __version__, "rules": described}},
        "results": [_result(finding, list(rules)) for finding in findings],
    }
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    return json.dumps({"$schema": schema, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"
