import ast
import graphlib


def test_the_modules_import_each_other_in_no_circle(root):
    """Imports inside functions and for type checkers count too."""
    imports = {}
    for path in (root / "network").rglob("*.py"):
        found = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
        targets = [
            path.parents[one.level - 1].joinpath(*(one.module or one.names[0].name).split("."))
            for one in found
            if one.level
        ]
        imports[path] = {one / "__init__.py" if one.is_dir() else one.with_suffix(".py") for one in targets}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index(root / "network/files/channels.py") < order.index(root / "network/channels.py")
