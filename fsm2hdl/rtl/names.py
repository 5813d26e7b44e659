"""The one place that makes names legal, and comments harmless, in each language."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

from . import keywords
from .languages import LANGUAGES
from .tree import Keep, Module, Submodule

SIGNS = {"+": "plus", "-": "minus", "*": "star", "/": "slash", "=": "equals", ".": "dot", "#": "hash"}
LONGEST = 100


def identifier(text: str, prefix: str = "n") -> str:
    """ASCII letters, digits and underscores. A name that is already such stays as it is."""
    if not (text.isascii() and text.isidentifier()):
        letters = "".join(
            c for c in unicodedata.normalize("NFKD", SIGNS.get(text, text)) if not unicodedata.combining(c)
        )
        letters = "".join(c if c.isascii() or not c.isalnum() else f"u{ord(c):04x}" for c in letters)
        text = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")
        text = text if text[:1].isalpha() else prefix + text
    return text[:LONGEST]


def module_name(name: str) -> str:
    """The name of the module, of its files and of its folder."""
    legal = identifier(name, "fsm_")
    return f"{legal}_fsm" if legal in keywords.SYSTEMVERILOG else legal


def class_name(name: str) -> str:
    return identifier("".join(word[:1].upper() + word[1:] for word in name.split("_")), "Fsm")


def comment(text: str) -> str:
    """One line that cannot end, continue or nest a comment. Callers start it with words of their own."""
    if not text.isprintable():
        text = "".join(char if char.isprintable() else " " for char in text)
    line = " ".join(text.split())
    return re.sub(r"(?<=\*)(?=[/)])|(?<=[/(])(?=\*)", " ", line).rstrip("\\ ")


class Unique:
    """Hands out names that differ, under `fold`, from all earlier ones."""

    def __init__(self, fold: Callable[[str], str] = str) -> None:
        self._fold = fold
        self._taken: dict[str, int] = {}

    def is_free(self, name: str) -> bool:
        return self._fold(name) not in self._taken

    def take(self, wanted: str) -> str:
        name, key = wanted, self._fold(wanted)
        while not self.is_free(name):
            self._taken[key] += 1
            name = f"{wanted}_{self._taken[key]}"
        self._taken[self._fold(name)] = 1
        return name


class Names(dict[str, str]):
    """Each name in a module, as one language spells it. Ports have first pick.

    `inner` has the names of each submodule by its label, and `nested` has them all as `label.name`.
    """

    nested: dict[str, str]

    def __init__(self, module: Module, language: str) -> None:
        self._language = language
        self._unique = Unique(str.lower if language == "vhdl" else str)
        self.ports = [signal.name for signal in (*module.pins, *module.outputs)]
        for name in sorted(self.ports, key=lambda name: self._legal(name, port=True) != name):
            self[name] = self._unique.take(self._legal(name, port=True))
        self.parameters = [generic.parameter.name for generic in module.generics]
        for name in self.parameters:
            self[name] = self._unique.take(self._legal(name, port=True))
        self.integers = [own.name for own in module.integers] + [own.name for own in module.bit_counts]
        for name in self.integers:
            self[name] = self._unique.take(self._legal(name, port=language == "amaranth"))
        self.module = self._module(module.name)
        self.inner = {item.label: Names(item.module, language) for item in module.submodules}
        for names in self.inner.values():
            self._unique.take(names.module)
        if language == "vhdl":  # There, attributes and signals share their names.
            for bank in module.flip_flops:
                for attribute, _ in bank.attributes:
                    self._unique.take(attribute)
        for name in (signal.name for signal in module.signals):
            # Amaranth's users keep no pairs of present and next values.
            plain = name.removesuffix("_q")
            self[name] = self.fresh(plain if language == "amaranth" and self._unique.is_free(plain) else name)
        for item in module.logic:
            if isinstance(item, Keep | Submodule):
                self[item.label] = self.fresh(item.label)
        for group in module.constants:
            if group.kind:
                self[group.kind] = self.fresh(
                    class_name(group.kind.removesuffix("_t")) if language == "amaranth" else group.kind
                )
            for member in group.members:
                is_free = member.namesake and member.namesake not in self.parameters
                self[member.name] = self.fresh(member.namesake if is_free else member.name)
        self.nested = {
            f"{label}.{name}": f"{self[label]}.{spelling}"
            for label, names in self.inner.items()
            for name, spelling in (names | names.nested).items()
        }

    def _module(self, name: str) -> str:
        if self._language == "amaranth":
            name = class_name(name)
        elif self._language == "vhdl":
            return self._legal(name, port=False)
        elif not self._unique.is_free(name):
            return name
        return self.fresh(name)

    def _legal(self, name: str, *, port: bool) -> str:
        name, language = identifier(name), self._language
        if language == "vhdl" or (language == "amaranth" and name.startswith("_")):
            name = identifier(f" {name}")
        reserved = LANGUAGES[language].reserved
        if language == "verilog" and port:
            reserved = keywords.VERILOG
        elif language == "amaranth" and not port:
            reserved |= keywords.PYTHON_LOCALS
        if language == "vhdl":
            return f"{name}_s" if name.lower() in reserved else name
        return f"{name}_" if name in reserved else name

    def fresh(self, wanted: str) -> str:
        return self._unique.take(self._legal(wanted, port=False))

    def verilog(self, name: str) -> str:
        """A Verilog port may have a name that SystemVerilog reserves; escaped, it is legal in both."""
        return f"\\{self[name]} " if self[name] in keywords.SYSTEMVERILOG else self[name]

    @property
    def renamed_ports(self) -> dict[str, str]:
        return {name: self[name] for name in self.ports if self[name] != name}
