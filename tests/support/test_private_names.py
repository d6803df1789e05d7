import ast
from pathlib import Path

ROOT = Path(__file__).parents[2] / "python" / "bochner"


def foreign_private_names(path):
    """Those that a file takes from another, other than the names of packages."""
    used, defined = set(), {entry.stem for entry in ROOT.iterdir()}
    for node in ast.walk(ast.parse(path.read_text())):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.keyword(arg=name):
                defined.add(name)
            case ast.Name(id=name, ctx=ast.Store()) | ast.Attribute(attr=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(attr=name) | ast.alias(name=name):
                used.add(name)
    return {name for name in used - defined if name[0] == "_" and not name.endswith("__")}


def test_a_name_with_an_underscore_is_used_only_in_its_own_file():
    found = {path.name: foreign_private_names(path) for path in ROOT.rglob("*.py")}
    assert len(found) > 50
    assert {name: names for name, names in found.items() if names} == {}
