"""Attributes of registers: which of them a design can carry, and which ask tools to preserve a register."""

from __future__ import annotations

import re

from .ports import Attributes

# They ask that a register be neither merged, moved nor removed, in the words of each vendor.
PRESERVING = frozenset(
    """
    async_reg dont_merge dont_replicate dont_retime dont_touch iob keep mark_debug noprune preserve
    preserve_for_debug syn_keep syn_noprune syn_preserve syn_useioff useioff
    """.split()  # noqa: SIM905
)
# VHDL declares these as Boolean, and Verilog gives them 1 or 0. Any other takes a string or a number.
BOOLEAN = frozenset(
    """
    dont_merge dont_replicate dont_retime noprune preserve preserve_for_debug syn_keep syn_noprune
    syn_preserve syn_useioff useioff
    """.split()  # noqa: SIM905
)
# These would change what the circuit does, or contradict what the compiler writes.
REPLACED_BY = {"init": "'initial' or 'power_on'", "fsm_encoding": "'encoding'"}


def attribute_fault(name: str, setting: str) -> str | None:
    """Why an attribute cannot be written in every language, if it cannot."""
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
        return f"{name!r} is not a name that both Verilog and VHDL allow for an attribute"
    if name.lower() in REPLACED_BY:
        return f"write {REPLACED_BY[name.lower()]} in place of the attribute {name!r}"
    if not re.fullmatch(r"[\w .,:;=+/-]{1,200}", setting, re.ASCII) or "//" in setting:
        return f"the value of attribute {name!r} may hold only letters, digits, spaces and .,:;=+/-"
    return None


def is_on(setting: str) -> bool:
    return setting.lower() not in ("0", "false", "no", "off")


def is_preserved(attributes: Attributes) -> bool:
    return any(name.lower() in PRESERVING and is_on(setting) for name, setting in attributes)
