"""Writes docs/api/ from the docstrings of the public names. `make api` runs it."""

import inspect
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "docs" / "api"
PACKAGES = ("flowgraphs", "dsp", "codec", "sdr", "lab")
# It only passes on a decorator of the standard library.
LEFT_OUT = {"codec.caching"}
# As for the source.
LINE_LENGTH = 110


def pages() -> dict[str, str]:
    """The text of each file, by its name."""
    with tempfile.TemporaryDirectory() as scratch:
        # The folders stand side by side, and griffe must see them as they are installed.
        top = Path(scratch, "gmdss")
        top.mkdir()
        (top / "__init__.py").touch()
        for package in PACKAGES:
            (top / package).symlink_to(ROOT / package)
        loaded = griffe.load("gmdss", search_paths=[scratch], docstring_parser="google")
    return {f"{package}.md": _page(loaded, package) for package in PACKAGES}


def public_modules(package: str) -> Iterator[str]:
    """The package, then all below it that have an `__all__`."""
    paths = [path for path in (ROOT / package).rglob("*.py") if "__all__ =" in path.read_text("utf-8")]
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    yield from sorted({name.removesuffix(".__init__") for name in names} - LEFT_OUT)


def _page(loaded: Any, package: str) -> str:
    parts = [
        f"# gmdss.{package}",
        "Made from the docstrings by `make api`. [The Python API](../python.md) is the guide.",
    ]
    for name in public_modules(package):
        parts += _module(loaded[name], f"gmdss.{name}")
    return "\n\n".join(parts) + "\n"


def _module(module: Any, path: str) -> Iterator[str]:
    running = import_module(path)
    names = [name for name in running.__all__ if not inspect.ismodule(getattr(running, name))]
    members = {name: _exported(module, name) for name in names}
    # Functions come first, then classes, then constants.
    names.sort(key=lambda name: (not members[name].is_function, not members[name].is_class, name))
    yield f"## `{path}`"
    yield from _docstring(module)
    yield ", ".join(f"[`{name}`](#{_anchor(f'{path}.{name}')})" for name in names)
    for name in names:
        yield f"### `{path}.{name}`"
        yield from _described(members[name])


def _exported(module: Any, name: str) -> Any:
    """A function may have the name of the module that holds it, as `compose` does."""
    member = _target(module[name])
    return member[name] if member.is_module else member


def _target(member: Any) -> Any:
    return member.final_target if member.is_alias else member


def _anchor(path: str) -> str:
    return path.lower().replace(".", "")


def _described(member: Any) -> Iterator[str]:
    if member.is_function:
        yield _signature(member.name, member)
    elif member.is_class and "__init__" in member.members and "dataclass" not in member.labels:
        yield _signature(member.name, member["__init__"])
    elif member.is_class and member.bases:
        yield f"Based on {', '.join(f'`{base}`' for base in member.bases)}."
    yield from _docstring(member)
    if member.is_function:
        yield from _more_keywords(member)
    if member.is_class:
        if "__init__" in member.members:
            yield from _more_keywords(member["__init__"])
        yield from _class_members(member)


def _signature(name: str, function: Any) -> str:
    words, has_star = [], False
    for parameter in function.parameters:
        kind = parameter.kind.value
        if kind == "keyword-only" and not has_star:
            words.append("*")
        has_star = has_star or kind in ("keyword-only", "variadic positional")
        if parameter.name not in ("self", "cls"):
            words.append(_parameter(parameter))
    returns = "" if function.name == "__init__" else f" -> {function.returns}"
    text = f"{name}({', '.join(words)}){returns}"
    if len(text) > LINE_LENGTH:
        text = "\n".join([f"{name}(", *(f"    {word}," for word in words), f"){returns}"])
    return f"```py\n{text}\n```"


def _parameter(parameter: Any) -> str:
    stars = {"variadic positional": "*", "variadic keyword": "**"}.get(parameter.kind.value, "")
    text = f"{stars}{parameter.name}: {parameter.annotation}"
    if stars or parameter.default is None:
        return text
    return f"{text} = {_default(parameter)}"


def _default(parameter: Any) -> str:
    """A constant that holds a number or a word is shown as that."""
    if isinstance(parameter.default, griffe.ExprName | griffe.ExprAttribute):
        module_name, _, name = parameter.default.canonical_path.rpartition(".")
        value = getattr(import_module(module_name), name)
        if isinstance(value, int | float | str):
            return repr(value)
    return str(parameter.default)


def _more_keywords(function: Any) -> Iterator[str]:
    """The keys of the TypedDict that `**options` unpacks, so that nobody has to look it up."""
    for parameter in function.parameters:
        if parameter.kind.value == "variadic keyword":
            keywords = _target(function.modules_collection[parameter.annotation.slice.canonical_path])
            yield _table("Keyword", [_field_row(each) for each in _public_members(keywords)])


def _public_members(kind: Any) -> list[Any]:
    """Those of its bases come first."""
    members = {}
    for each in (*reversed(kind.mro()), kind):
        members |= {name: member for name, member in each.members.items() if not name.startswith("_")}
    return [_target(member) for member in members.values()]


def _class_members(kind: Any) -> Iterator[str]:
    members = _public_members(kind)
    if fields := [member for member in members if _is_field(member)]:
        yield _table("Field", [_field_row(field) for field in fields])
    for method in (member for member in members if not _is_field(member) and member.parent is kind):
        yield _signature(f"{kind.name}.{method.name}", method)
        yield from _docstring(method)
        yield from _more_keywords(method)


def _is_field(member: Any) -> bool:
    """Griffe does not know our own `cached_property`."""
    if member.is_function:
        return any(str(decorator.value) == "cached_property" for decorator in member.decorators)
    return member.is_attribute


def _field_row(field: Any) -> tuple[str, str]:
    if field.is_function:
        return f"{field.name}: {field.returns}", field.docstring.value
    head = field.name if field.annotation is None else f"{field.name}: {field.annotation}"
    if (
        "dataclass" in field.parent.labels
        and field.value is not None
        and not str(field.value).startswith("field(")
    ):
        head += f" = {field.value}"
    return head, field.docstring.value if field.docstring else ""


def _docstring(member: Any) -> Iterator[str]:
    if not member.docstring:
        return
    for section in member.docstring.parse(
        warnings=False, returns_multiple_items=False, returns_named_value=False
    ):
        kind = section.kind.value
        if kind == "text":
            yield section.value
        elif kind == "parameters":
            yield _table("Argument", [(each.name, each.description) for each in section.value])
        elif kind in ("returns", "yields"):
            yield f"**{kind.capitalize()}:** {section.value[0].description}"
        elif kind == "raises":
            yield "\n\n".join(f"**Raises** `{each.annotation}`: {each.description}" for each in section.value)
        elif kind == "admonition" and section.title == "Example":
            yield from _example(section.value.description)
        else:
            raise ValueError(f"{member.path}: a docstring's section of {kind} cannot be shown")


def _example(text: str) -> Iterator[str]:
    for paragraph in text.split("\n\n"):
        yield f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else paragraph


def _table(title: str, rows: list[tuple[str, str]]) -> str:
    def cell(text: str) -> str:
        return " ".join(text.split()).replace("|", r"\|")

    lines = (f"| `{cell(name)}` | {cell(text)} |" for name, text in rows)
    return "\n".join([f"| {title} | Meaning |", "|---|---|", *lines])


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
