"""Sorts a source's attributes: a register carries some on, and others say how to build a machine."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from ..model.attributes import attribute_fault, is_on
from ..model.errors import Problem
from ..model.ports import Attributes
from .nets import Net

# These name a machine's codes or their style, and Synplify and Quartus add `safe` to the list.
CODING = ("fsm_encoding", "syn_encoding", "enum_encoding", "syn_enum_encoding")
STYLES = {
    "onehot": "onehot",
    "gray": "gray",
    "johnson": "johnson",
    "sequential": "binary",
    "compact": "binary",
}
SAFE = ("fsm_safe_state", "safe_implementation", "syn_safe_case", "safe_fsm", "safe_recovery_state")
# These only steer how a tool finds machines, or say where the text came from.
MOOT = ("src", "fsm_extract", "syn_state_machine", "signal_encoding", "state_vector", "enum", "fsm_style")


def _setting(net: Net, names: Sequence[str]) -> str:
    return ",".join(value for name, value in net.attributes.items() if name.lower() in names).lower()


def asks_for_safety(net: Net) -> bool:
    if re.search(r"safe_state_machine\s+on", _setting(net, ["altera_attribute"])):
        return True
    settings = _setting(net, SAFE)
    return bool(re.search(r"\bsafe\b", _setting(net, CODING)) or (settings and is_on(settings)))


def recovers_by_default_arm(net: Net) -> bool:
    """Where an attribute asks for safety, the way out is the reset state unless it says otherwise."""
    return (
        not asks_for_safety(net)
        or "default_state" in _setting(net, SAFE)
        or bool(_setting(net, ["syn_safe_case"]))
    )


def asked_style(net: Net) -> str | None:
    words = re.split(r"[,\s]+", re.sub("[-_]", "", _setting(net, CODING)))
    return next((STYLES[word] for word in words if word in STYLES), None)


def asked_codes(net: Net) -> list[str]:
    """The code of each value of a VHDL enumeration, if an attribute lists them all."""
    codes = re.findall(r"\b[01]+\b", _setting(net, CODING))
    fits = net.is_enum and len(set(codes)) == len(codes) == len(net.labels) and len(set(map(len, codes))) == 1
    return codes if fits else []


def _is_about_machines(name: str, setting: str) -> bool:
    return name.lower() in (*CODING, *SAFE) or "safe_state_machine" in setting.lower()


def carried(net: Net) -> Attributes:
    """Those that the design file states for the register."""
    found: dict[str, tuple[str, str]] = {}
    for name, setting in net.attributes.items():
        if not (name.lower() in MOOT or _is_about_machines(name, setting) or attribute_fault(name, setting)):
            found.setdefault(name.lower(), (name, setting))
    return tuple(found.values())


def attribute_notes(
    marked: Iterable[Net], stored: Collection[str], machines: Collection[str]
) -> Iterator[Problem]:
    """A warning for each signal with attributes that the design does not have. `stored` are its registers."""
    for net in marked:
        kept = {name.lower() for name, _ in carried(net)} if net.name in stored else set()
        lost = [
            name
            for name, setting in net.attributes.items()
            if name.lower() not in (*kept, *MOOT)
            and not (net.name in machines and _is_about_machines(name, setting))
            and not (name.lower() in CODING and setting.lower() in ("none", "user", "auto"))
        ]
        if lost:
            reason = "a design file cannot say it" if net.name in stored else "only registers have attributes"
            message = (
                f"the attribute {', '.join(lost)} of {net.wire or net.name!r} is dropped, since {reason}"
            )
            yield Problem(message, net.location)
