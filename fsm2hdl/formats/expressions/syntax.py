"""The grammar of expressions, in our own dialect and in Verilog's. Meaning is given elsewhere."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ...model import limits
from ...model.errors import DesignError, Location
from ...model.expr import COMPARISONS

TOKEN = re.compile(
    r"\s*(?:(?P<quantity>[0-9][0-9_]*(?:\.[0-9]+)?\s*(?:[nuµμm]?s|[kMG]?Hz)\b)"
    r"|(?P<number>[0-9]+'[a-zA-Z]\w+|[0-9]\w*)|(?P<name>[^\W\d]\w*(?:\.\w+)*)"
    r"""|(?P<field>(?<=\])\.[^\W\d]\w*)|(?P<symbol>'[^']*'|"[^"]*")"""
    r"|(?P<op>&&|\|\||<<|>>|[<>=!]=|[-+]:|[-+*/%&|^~!<>()\[\]{}?:,])|(?P<other>\S))"
)
VERILOG_TOKEN = re.compile(
    r"\s*(?:(?P<number>[0-9]*'[a-zA-Z]\w+|'[01]|[0-9]\w*)|(?P<name>[a-zA-Z_][\w$]*)"
    r"|(?P<op>&&|\|\||<<<?|>>>?|[=!]==|[<>=!]=|~\^|\^~|~[&|]|[-+*/%&|^~!<>()\[\]{}?:,])|(?P<other>\S))"
)
TEMPORAL_FUNCTIONS = ("past", "rose", "fell", "stable")
FUNCTIONS = (
    "in",
    "len",
    "clog2",
    "min",
    "max",
    "signed",
    "onehot",
    "onehot0",
    "popcount",
    *TEMPORAL_FUNCTIONS,
)
ALIASES = {"&&": "and", "||": "or", "===": "==", "!==": "!=", "<<<": "<<", ">>>": ">>", "^~": "~^"}
ARITHMETIC_LEVELS = (("<<", ">>"), ("+", "-"), ("*", "/", "%"))
# Loosest first.
LEVELS = (("or",), ("and",), ("not",), tuple(COMPARISONS), ("|",), ("^",), ("&",), *ARITHMETIC_LEVELS)
VERILOG_LEVELS = (
    ("or",),
    ("and",),
    ("|",),
    ("^", "~^"),
    ("&",),
    ("==", "!="),
    ("<", "<=", ">", ">=", "inside"),
    *ARITHMETIC_LEVELS,
)


class Syntax(NamedTuple):
    """`kind` is `number`, `quantity`, `name`, `symbol`, `unary`, `binary`, `index`, `part`, `field`,
    `concat`, `repeat`, `call` or `mux`. A `quantity` has a unit, and a `part` is `x[low +: width]` or
    `x[high -: width]`.
    """

    kind: str
    text: str
    location: Location
    args: tuple[Syntax, ...] = ()
    depth: int = 0
    grouped: bool = False

    def error(self, message: str) -> DesignError:
        return DesignError(message, self.location)


def parse_syntax(text: str, location: Location, *, verilog: bool = False) -> Syntax:
    parser = _Parser(text, location, verilog)
    tree = parser.expression()
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, text: str, location: Location, verilog: bool) -> None:
        self.verilog = verilog
        levels = VERILOG_LEVELS if verilog else LEVELS
        self.level = {op: rank for rank, ops in enumerate(levels) for op in ops}
        self._matches = (VERILOG_TOKEN if verilog else TOKEN).finditer(text.rstrip())
        self._start, self._end = location, Syntax("op", "", location.shifted(len(text)))
        self._nesting = 0
        self.token = self._end
        self.advance()

    def advance(self) -> Syntax:
        previous, match = self.token, next(self._matches, None)
        self.token = self._end
        if match and (kind := match.lastgroup):
            text, at = match[kind], self._start.shifted(match.start(kind))
            if kind == "other":
                raise DesignError(
                    "use '==' to compare" if text == "=" else f"unexpected {text!r} in an expression", at
                )
            follows_value = previous.kind != "op" or previous.text in (")", "]", "}")
            if self.verilog and text == "inside" and follows_value:
                kind = "op"
            if kind == "name" and text.lower() in ("and", "or", "not") and not self.verilog:
                kind, text = "op", text.lower()
            self.token = Syntax(kind, ALIASES.get(text, text), at)
        return previous

    def at(self, *texts: str) -> bool:
        return self.token.kind == "op" and self.token.text in texts

    def expect(self, text: str) -> None:
        if not self.at(text):
            found = repr(self.token.text) if self.token.text else "the end"
            raise self.token.error(
                f"expected {repr(text) if text else 'an operator'} in the expression, found {found}"
            )
        self.advance()

    def node(self, kind: str, token: Syntax, *args: Syntax) -> Syntax:
        depth = 1 + max(arg.depth for arg in args)
        limits.EXPRESSION_DEPTH.check(depth, token.location)
        return Syntax(kind, token.text, token.location, args, depth)

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._nesting += 1
        limits.NESTING.check(self._nesting, self.token.location)
        yield
        self._nesting -= 1

    def expression(self) -> Syntax:
        left = self.choice()
        # The word is an operator only where no name could stand, so a signal may still be called so.
        if self.verilog or (self.token.kind, self.token.text.lower()) != ("name", "implies"):
            return left
        with self.nested():
            return self.node("binary", self.advance()._replace(text="implies"), left, self.expression())

    def choice(self) -> Syntax:
        with self.nested():
            condition = self.binary(0)
            if not self.at("?"):
                return condition
            mark, then = self.advance(), self.expression()
            self.expect(":")
            return self.node("mux", mark, condition, then, self.choice())

    def binary(self, least: int) -> Syntax:
        if self.at("not") and least <= self.level["not"]:
            with self.nested():
                left = self.node("unary", self.advance()._replace(text="!"), self.binary(self.level["not"]))
        else:
            left = self.unary()
        while (
            self.token.kind == "op"
            and self.token.text != "not"
            and self.level.get(self.token.text, -1) >= least
        ):
            operator = self.advance()
            if operator.text == "inside":
                left = self.inside(left, operator)
                continue
            operands = [left, self.binary(self.level[operator.text] + 1)]
            while operator.text in ("and", "or") and self.at(operator.text):
                self.advance()
                operands.append(self.binary(self.level[operator.text] + 1))
            if operator.text in COMPARISONS and not self.verilog:
                _check_comparison(operator, operands)
            left = self.node("binary", operator, *operands)
        return left

    def inside(self, value: Syntax, word: Syntax) -> Syntax:
        """SystemVerilog's `value inside {1, [4:7]}`, spelled out as comparisons."""

        def joined(op: str, *operands: Syntax) -> Syntax:
            return self.node("binary", word._replace(text=op), *operands)

        tests: list[Syntax] = []
        while not tests or self.at(","):
            self.expect("," if tests else "{")
            if not self.at("["):
                tests.append(joined("==", value, self.expression()))
                continue
            self.advance()
            low = self.expression()
            self.expect(":")
            tests.append(joined("and", joined(">=", value, low), joined("<=", value, self.expression())))
            self.expect("]")
        self.expect("}")
        return joined("or", *tests)

    def unary(self) -> Syntax:
        if self.at("!", "~", "-", "&", "|", "^") or (self.verilog and self.at("+", "~&", "~|", "~^")):
            with self.nested():
                return self.node("unary", self.advance(), self.unary())
        value = self.primary()
        while self.at("["):
            bracket, indexes = self.advance(), [self.expression()]
            kind = "part" if self.at("+:", "-:") else "index"
            if self.at(":", "+:", "-:"):
                mark = self.advance()
                bracket = mark if kind == "part" else bracket
                indexes.append(self.expression())
            self.expect("]")
            value = self.node(kind, bracket, value, *indexes)
            if self.token.kind == "field":
                value = self.node("field", self.advance(), value)
        return value

    def listed(self, first: Syntax, closing: str) -> list[Syntax]:
        items = [first]
        while self.at(","):
            self.advance()
            items.append(self.expression())
        self.expect(closing)
        return items

    def primary(self) -> Syntax:
        token = self.advance()
        if token.kind != "op":
            if token.kind == "name" and self.at("("):
                if self.verilog or token.text not in FUNCTIONS:
                    tip = "" if self.verilog else f"; there are only {', '.join(FUNCTIONS)}"
                    raise token.error(f"{token.text!r} is called like a function{tip}")
                self.advance()
                return self.node("call", token, *self.listed(self.expression(), ")"))
            return token
        if token.text == "(":
            inner = self.expression()
            self.expect(")")
            return inner._replace(grouped=True)
        if token.text == "{":
            first = self.expression()
            if self.at("{") and not self.verilog:
                repeated = self.primary()
                self.expect("}")
                return self.node("repeat", token, first, repeated)
            return self.node("concat", token, *self.listed(first, "}"))
        raise token.error(
            f"expected a value, found {repr(token.text) if token.text else 'the end of the expression'}"
        )


def _check_comparison(operator: Syntax, operands: list[Syntax]) -> None:
    for operand in operands:
        if operand.kind == "binary" and not operand.grouped and operand.text in ("&", "|", "^", *COMPARISONS):
            raise operator.error(
                f"{operand.text!r} beside {operator.text!r} reads differently in Python and Verilog; "
                "add parentheses"
            )
