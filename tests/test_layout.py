"""The tree is as docs/architecture.md draws it."""

import ast
import collections
import re
from pathlib import Path

import blockcolor

ROOT = Path(blockcolor.__file__).parent
ARCHITECTURE = Path(__file__).parents[1] / "docs" / "architecture.md"
LAYERS = re.findall(r"^\| `([\w/]+)(?:/|\.py)` \|", ARCHITECTURE.read_text(), flags=re.MULTILINE)
MODULES = [path for path in ROOT.rglob("*.py") if not path.stem.startswith("__")]


def layer_of(parts):
    return next((each for each in ("/".join(parts[:2]), *parts[:1]) if each in LAYERS), None)


def layers_imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0)
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for root, *rest in ((prefix + alias.name).split(".") for alias in node.names):
                if root == "blockcolor" and (layer := layer_of(rest)):
                    yield layer


def test_imports_point_down():
    for path in MODULES:
        own = layer_of(path.relative_to(ROOT).with_suffix("").parts)
        allowed = set(LAYERS[LAYERS.index(own) :])
        if own not in ("cli", "studies/comparison", "studies/calibration", "codes"):
            allowed.discard("codes")
        assert set(layers_imported(path)) <= allowed, path


def test_no_module_below_the_commands_imports_the_package_itself():
    for path in MODULES:
        if path.parent.name != "cli":
            pattern = r"^\s*(import blockcolor$|from blockcolor import)"
            assert not re.search(pattern, path.read_text(), flags=re.MULTILINE), path


def test_no_two_modules_share_a_name():
    names = [path.stem for path in MODULES]
    assert len(set(names)) == len(names)


def test_no_two_classes_share_a_name():
    names = collections.Counter(
        name for path in MODULES for name in re.findall(r"(?m)^class _?(\w+)", path.read_text())
    )
    assert [name for name, count in names.items() if count > 1] == []
