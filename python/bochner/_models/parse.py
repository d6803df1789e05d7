"""Models, methods and marginals written as in Python. The text is parsed, and never evaluated."""

import ast
import dataclasses
import math
import operator
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

from bochner._models.coregionalized import Coregionalized
from bochner._models.model import Model
from bochner._models.rotation import rotation
from bochner._support import checks, public_subclasses

# Saved files hold models as text, so these limits may rise but never fall.
MAX_LENGTH = 100_000
MAX_DEPTH = 32
MAX_TERMS = 500

_EXAMPLE = "Matern(nu=1.5, scale=40) + Nugget(variance=0.1)"
_COMMENT = re.compile(r"""('(?:\\.|[^'\\])*+'?|"(?:\\.|[^"\\])*+"?)|#.*""")  # or a string, to keep
_ARITHMETIC: dict[type[ast.operator], Callable[[Any, Any], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # in floating point, so that 9**9**9 overflows at once
}


@dataclasses.dataclass(frozen=True)
class Grammar:
    """The text of a `kind` of value, which messages call `noun`. It may call the `constructors`,
    and if `has_words` it may hold strings, True and False."""

    noun: str
    kind: type | tuple[type, ...]
    example: str
    constructors: dict[str, Callable[..., Any]]
    has_words: bool = False


def parse_model(text: str) -> Any:
    """The `Model` or `Coregionalized` that `text` spells, such as "Spherical(scale=900)"."""
    return _parsed_model(text, public_subclasses(Model))


def _parsed_model(text: str, constructors: dict[str, Any]) -> Any:
    others: dict[str, Any] = {"Coregionalized": Coregionalized, "rotation": rotation}
    return parse(text, Grammar("model", (Model, Coregionalized), _EXAMPLE, constructors | others))


def parse_written(text: str) -> tuple[Any, list[set[str]]]:
    """The model, and for each of its terms the arguments that the text gives. The summands of a
    `Coregionalized` follow each other."""
    written: dict[int, set[str]] = {}

    def noting(constructor: Any) -> Callable[..., Model]:
        def construct(*arguments: Any, **options: Any) -> Model:
            term = constructor(*arguments, **options)
            written[id(term)] = set(options)
            return term

        return construct

    model = _parsed_model(text, {n: noting(cls) for n, cls in public_subclasses(Model).items()})
    sums = [pair[0] for pair in model.terms] if isinstance(model, Coregionalized) else [model]
    return model, [written[id(term)] for one in sums for term in one.terms]


def parse(text: str, grammar: Grammar) -> Any:
    noun, example = grammar.noun, grammar.example
    if not isinstance(text, str):
        raise TypeError(f"{noun} must be text such as {example!r}, got {checks.shown(text)}")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"{noun} must have at most {MAX_LENGTH} characters, got {len(text)}")
    source = " ".join(_COMMENT.sub(r"\1", line) for line in text.splitlines()).strip()
    result = _Reader(source, grammar).value(_tree(source, grammar), depth=0)
    if not isinstance(result, grammar.kind):
        raise ValueError(f"{noun} must be like {example}, got {checks.shown(text)}")
    return result


def _tree(source: str, grammar: Grammar) -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):  # about syntax that is refused anyway
            return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError) as error:
        offset = getattr(error, "offset", None)
        place = f" at character {offset}" if offset else ""
        raise ValueError(
            f"cannot read the {grammar.noun} {checks.shown(source)}{place}: {error.args[0]}. "
            f"Write it like {grammar.example}"
        ) from None
    except (RecursionError, MemoryError):  # how Python's parser reports its own limits
        raise ValueError(
            f"the {grammar.noun} is nested too deeply, or has too many terms"
        ) from None


class _Reader:
    """Turns the few kinds of node that a grammar needs into values, and refuses all others."""

    def __init__(self, source: str, grammar: Grammar) -> None:
        self.source, self.grammar = source, grammar
        self.noun, self.constructors = grammar.noun, grammar.constructors

    def value(self, node: ast.expr, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise ValueError(
                f"the {self.noun} is nested too deeply: the limit is {MAX_DEPTH} levels"
            )
        match node:
            case ast.Constant(value=None):
                return None
            case ast.Constant(value=constant) if type(constant) in (int, float):
                return self._finite(node, constant)
            case ast.Constant(value=str() | bool() as word) if self.grammar.has_words:
                return word
            case ast.Tuple(elts=items) | ast.List(elts=items):
                return tuple(self.value(item, depth + 1) for item in items)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                number = self._number(node, self.value(node.operand, depth + 1))
                return -number if isinstance(node.op, ast.USub) else number
            case ast.BinOp():
                return self._chain(node, depth + 1)
            case ast.Call():
                return self._call(node, depth + 1)
            case ast.Name() | ast.Attribute():
                name, example = self._name(node), self.grammar.example
                raise ValueError(f"{name} needs parentheses and its arguments, as in {example}")
        more = "strings" if self.grammar.has_words else "rotation(...)"
        raise self._refusal(node, f"only {self.noun}s, numbers, tuples and {more} are allowed")

    def _chain(self, node: ast.expr, depth: int) -> Any:
        """a + b + c leans left in the tree; a loop keeps its length from counting as nesting."""
        steps = []
        while isinstance(node, ast.BinOp):
            steps.append(node)
            node = node.left
        if len(steps) >= MAX_TERMS:
            raise ValueError(f"the {self.noun} has too many terms: the limit is {MAX_TERMS}")
        total = self.value(node, depth)
        for step in reversed(steps):
            total = self._combined(step, total, self.value(step.right, depth))
        return total

    def _combined(self, node: ast.BinOp, left: Any, right: Any) -> Any:
        if isinstance(node.op, ast.Add) and isinstance(left, Model) and isinstance(right, Model):
            return left + right
        operation = _ARITHMETIC.get(type(node.op))
        if operation is None:
            raise self._refusal(node, "the operators are +, -, *, / and, for a power, **")
        left, right = self._number(node, left), self._number(node, right)
        try:
            result = operation(left, right)
        except (ArithmeticError, ValueError):
            result = math.nan
        return self._finite(node, result)

    def _call(self, node: ast.Call, depth: int) -> Any:
        constructor = self.constructors[self._name(node.func)]
        wordy = _Reader(self.source, dataclasses.replace(self.grammar, has_words=True))
        reader = wordy if constructor is Coregionalized else self  # for the variables' names
        arguments = [reader.value(argument, depth) for argument in node.args]
        options = {}
        for keyword in node.keywords:
            if keyword.arg is None or keyword.arg in options:
                raise self._refusal(keyword, "give each argument once, as name=value")
            options[keyword.arg] = reader.value(keyword.value, depth)
        try:
            return constructor(*arguments, **options)
        except (ArithmeticError, RuntimeError) as error:
            raise self._refusal(node, str(error)) from error

    def _name(self, node: ast.expr) -> str:
        match node:
            case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="bo" | "bochner"), attr=name):
                if name in self.constructors:
                    return name
                hint = checks.nearest(name, self.constructors)
                raise ValueError(
                    f"unknown name {checks.shown(name)} in the {self.noun}.{hint} "
                    f"The names are {', '.join(self.constructors)}."
                )
        raise self._refusal(node, f"expected the name of a {self.noun}")

    def _number(self, node: ast.expr, value: Any) -> float:
        if not isinstance(value, int | float):
            raise self._refusal(node, "arithmetic is for numbers, and models add only to models")
        return value

    def _finite(self, node: ast.expr, value: Any) -> float:
        if not abs(value) <= sys.float_info.max:  # unlike isfinite, safe for any integer
            raise self._refusal(node, "it is not a finite number")
        return value

    def _refusal(self, node: ast.expr | ast.keyword, reason: str) -> ValueError:
        part = self.source.encode()[node.col_offset : node.end_col_offset].decode()
        return ValueError(f"cannot use {checks.shown(part)} in a {self.noun}: {reason}")


def rebuilds(model: Model | Coregionalized) -> bool:
    """False if it holds a function, or is of a user's class, even one named like ours."""
    try:
        return parse_model(repr(model)) == model
    except (TypeError, ValueError):
        return False
