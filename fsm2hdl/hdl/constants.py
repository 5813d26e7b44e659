"""Asks slang for the values of constant expressions."""

from typing import Any

from pyslang import ast

# From 12.2 on, slang gives up early on a long constant function unless it is told that a value is required.
TO_THE_END = getattr(ast.EvalFlags, "RequireConstant", ast.EvalFlags.None_)


def evaluation_context(scope: Any) -> Any:
    return ast.EvalContext(scope, TO_THE_END)
