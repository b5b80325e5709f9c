"""The habits of docs/architecture.md that a program can check: `python -m support.readability FILE ...`."""

import ast
import sys
from pathlib import Path

MOST_STATEMENTS = 25
# Counts, halves and quarters; decibels; and the factors of units, bytes, angles and times.
PLAIN_NUMBERS = {*range(5), 0.5, 0.25, 8, 10, 20, 100, 1e3, 1e6, 1e9, 1e-3, 1e-6, 60, 3600, 90, 180, 360}
GREATEST_EPSILON = 1e-11
_SEQUENCES = (ast.List, ast.Tuple, ast.JoinedStr, ast.ListComp)


def _is_number(node):
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def _is_sequence(node):
    return isinstance(node, _SEQUENCES) or (
        isinstance(node, ast.Constant) and type(node.value) in (str, bytes)
    )


def _is_condition(node):
    if isinstance(node, ast.Compare) or (isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)):
        return True
    if isinstance(node, ast.BoolOp):
        return any(map(_is_condition, node.values))
    named = node.func if isinstance(node, ast.Call) else node
    name = getattr(named, "id", None) or getattr(named, "attr", "")
    return name in ("bool", "any", "all", "isinstance") or name.lstrip("_").startswith(("is_", "has_"))


def _is_count(node):
    if _is_number(node) or isinstance(node, ast.BinOp):
        return True
    named = node.func if isinstance(node, ast.Call) else node
    name = getattr(named, "id", None) or getattr(named, "attr", "")
    counts = ("len", "count", "max", "min", "round", "int", "size", "width", "indent")
    return name.isupper() or name.rpartition("_")[2] in counts


def multiplied_conditions(tree, lines):
    """`"text" * flag` and `[item] * flag`, which stand for `if`."""
    for node in ast.walk(tree):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            continue
        if _is_sequence(node.left) and not _is_count(node.right):
            yield node.lineno, "a sequence times a condition"
        elif isinstance(node.left, ast.Constant) and _is_condition(node.right):
            yield node.lineno, "a constant times a condition"


def _numbers_in_functions(tree):
    """A parameter's default has the parameter's name."""
    numbers = {}
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        for statement in function.body:
            numbers |= dict.fromkeys(filter(_is_number, ast.walk(statement)))
    return list(numbers)


def epsilons(tree, lines):
    for node in _numbers_in_functions(tree):
        if 0 < node.value <= GREATEST_EPSILON:
            yield node.lineno, f"the epsilon {node.value}"


def bare_numbers(tree, lines):
    for node in _numbers_in_functions(tree):
        if node.value not in PLAIN_NUMBERS and node.value > GREATEST_EPSILON:
            yield node.lineno, f"the bare number {node.value}"


def unexplained_constants(tree, lines):
    """A constant with a number in it has a comment above it, or a docstring below."""
    for node, following in zip(tree.body, [*tree.body[1:], None], strict=True):
        if not isinstance(node, ast.Assign | ast.AnnAssign) or not any(map(_is_number, ast.walk(node))):
            continue
        is_derived = any(isinstance(part, ast.Name) for part in ast.walk(node.value)) and all(
            part.value in PLAIN_NUMBERS for part in filter(_is_number, ast.walk(node))
        )
        has_comment = any(line.lstrip().startswith("#") for line in lines[node.lineno - 2 : node.end_lineno])
        if not (is_derived or has_comment or isinstance(following, ast.Expr)):
            yield node.lineno, "a constant with no origin"


def long_functions(tree, lines):
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        count = sum(isinstance(node, ast.stmt) for node in ast.walk(function)) - 1
        if count > MOST_STATEMENTS:
            yield function.lineno, f"{function.name} has {count} statements"


CHECKS = (
    multiplied_conditions,
    epsilons,
    bare_numbers,
    unexplained_constants,
    long_functions,
)


def findings(source, checks=CHECKS):
    tree, lines = ast.parse(source), source.splitlines()
    return sorted(finding for check in checks for finding in check(tree, lines))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        for line, text in findings(Path(name).read_text("utf-8")):
            print(f"{name}:{line}: {text}")
