"""The grammars and meanings of expressions and regular expressions."""
