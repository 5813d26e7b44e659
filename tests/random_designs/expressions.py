"""Random expressions, whose literals and terms may be given names that must change nothing."""

from random import Random

# `{a}`, `{b}` and `{c}` are any expressions, `{x}` and `{y}` unsigned signals, and `{n}` a constant above 0.
# A comparison with a constant that does not fit is refused, so it has a signal, or `{bit}`, on each side.
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
CONDITIONS = [
    *(f"({{a}} + {{x}}) {operator} {{y}}" for operator in COMPARISONS),
    *(f"{{x}} {operator} {{bit}}" for operator in COMPARISONS),
    *(f"{{a}} {operator} {{b}}" for operator in ("or", "||", "and", "&&")),
    "not {a}",
    "!{a}",
    "&{x}",
    "|{x}",
    "^{x}",
    "{x}[{y}]",
    "{x}[0]",
    "{a} implies {b}",
    "onehot({x})",
    "onehot0({a})",
]
VALUES = [
    *(f"{{a}} {operator} {{b}}" for operator in ("|", "^", "&", "+", "-")),
    "{a} ? {b} : {c}",
    "{a} << {n}",
    "{a} >> {n}",
    "{a} << {y}[0]",
    "{a} >> {y}",
    "{a} * {x}",
    "{a} / {n}",
    "{a} % {n}",
    "~{x}",
    "{x} & ~{n}",
    "-{a}",
    "({a} + {x})[2:1]",
    "{x}[{y} +: 2]",
    "{{{x}, {y}}}",
    "{{{x}, 2'b01}}",
    "{{2{{{x}}}}}",
    "min({a}, {b})",
    "max({a}, {b})",
    "clog2({x})",
    "popcount({x})",
    "signed({x})",
    "{x} + 'A'",
    "{x} ^ 0x5",
    "{x} | 0b10",
    "{x} + 4'hf",
]


class Expressions:
    def __init__(self, random, spelling):
        self.random = random
        self.naming = Random(spelling)
        self.naming_rate = 0.4 if spelling else 0
        self.unsigned = []
        # Signed signals and ranged parameters, which have no bits to select.
        self.numbers = []
        # Ready-made conditions, such as `in(busy)`.
        self.tests = []
        # Forms that read an array or a table.
        self.entries = []
        self.parameters = {}
        self.defines = {}

    def constant(self, value, is_fixed=False):
        """`is_fixed` is for a place that takes a parameter but no `define`, such as a width."""
        if self.naming.random() >= self.naming_rate:
            return str(value)
        if is_fixed or self.naming.random() < 0.6:
            name = f"P{len(self.parameters)}"
            self.parameters[name] = value
            return name
        return self.define(str(value))

    def define(self, text):
        name = f"term{len(self.defines)}"
        self.defines[name] = text
        return name

    def term(self, text):
        if self.naming.random() < self.naming_rate / 2:
            return self.define(text)
        return f"({text})"

    def index(self):
        """Inside or outside whatever it picks from, and sometimes below 0."""
        return self.random.choice(["{x}", "{x}", "{x} - 1", "{x} + {y}", "0", "{x}[0]"]).format(
            x=self.random.choice(self.unsigned), y=self.random.choice(self.unsigned)
        )

    def operand(self, depth):
        if self.entries and self.random.random() < 0.2:
            # A constant that does not fit its target is refused, so a signal takes part.
            return self.term(f"{self.random.choice(self.entries).format(self.index())} + a")
        if depth > 0:
            return self.term(self.filled(self.random.choice(CONDITIONS + VALUES), depth - 1))
        if self.random.random() < 0.35:
            return self.constant(self.random.choice([0, 1, 1, 1, 2, 3, 7]))
        return self.random.choice(self.unsigned + self.numbers)

    def filled(self, form, depth):
        parts = {}
        for key in "abc":
            if f"{{{key}}}" in form:
                parts[key] = self.operand(self.random.randint(0, depth))
        for key in "xy":
            parts[key] = self.random.choice(self.unsigned)
        if "{n}" in form:
            parts["n"] = self.constant(self.random.randint(1, 3), is_fixed=True)
        if "{bit}" in form:
            parts["bit"] = self.constant(self.random.randint(0, 1))
        return form.format(**parts)

    def condition(self):
        if self.tests and self.random.random() < 0.3:
            return self.random.choice(self.tests)
        if self.random.random() < 0.3:
            return self.random.choice(self.unsigned)
        return self.term(self.filled(self.random.choice(CONDITIONS), 1))

    def value(self, width):
        if self.random.random() < 0.4:
            return self.constant(self.random.choice([0, 1, 1, (1 << width) - 1]))
        # A constant that does not fit its target is refused, so a signal always takes part.
        text = self.term(self.filled(self.random.choice(VALUES), 1))
        return f"{text} {self.random.choice('+^')} {self.random.choice(self.unsigned[:2])}"
