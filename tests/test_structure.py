"""What the import linter cannot see."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

import bayeshawkes as bh
from bayeshawkes._kernels.kernel import built_in_kernels
from tests.conftest import KERNELS

PACKAGE = Path(bh.__file__).parent
#: Public, for all their underscores.
NAMED_TUPLE = ("_asdict", "_fields", "_replace")


def defined_by(node):
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node.name
    if isinstance(getattr(node, "ctx", None), ast.Store):
        return getattr(node, "attr", getattr(node, "id", None))
    return None


def read_by(node):
    if isinstance(node, ast.Attribute):
        return [node.attr]
    if isinstance(node, ast.ImportFrom) and node.module.startswith("bayeshawkes"):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "hasattr"):
        return [str(getattr(node.args[1], "value", ""))]
    return []


def trespasses(sources):
    """Return each (folder, private name) that the folder reads, and only others define."""
    homes, reads = defaultdict(set), set()
    for folder, source in sources:
        for node in ast.walk(ast.parse(source)):
            homes[defined_by(node)].add(folder)
            reads |= {(folder, name) for name in read_by(node)}
    private = {(f, name) for f, name in reads if name.startswith("_") and not name.endswith("__")}
    private = {(f, name) for f, name in private if name not in NAMED_TUPLE}
    return {(folder, name) for folder, name in private if homes[name] and folder not in homes[name]}


def test_no_folder_reads_anothers_private_names():
    files = PACKAGE.rglob("*.py")
    sources = [(file.relative_to(PACKAGE).parts[0], file.read_text("utf-8")) for file in files]
    # Pickles name this function, which is why it stands in the package itself.
    assert trespasses(sources) == {("_models", "_blank")}
    assert ("_plots", "_family") in trespasses([*sources, ("_plots", "model._family")])


def test_every_built_in_kernel_is_public_and_goes_through_the_tests():
    # Discrete has no density, and these are made by public kernels. All have their own tests.
    made = ("Surface", "GammaByMoments")
    public = {name: kernel for name, kernel in built_in_kernels().items() if name not in made}
    assert {bh.Discrete, *map(type, KERNELS.values())} == set(public.values())
    assert all(getattr(bh, name) is kernel for name, kernel in public.items())


def unexplained_constants(source):
    """Return the constants that share a line, or that are numbers with no reason given above."""
    lines, faults = source.splitlines(), []
    for node in ast.parse(source).body:
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        names = [name.id for name in ast.walk(target) if isinstance(name, ast.Name)]
        if not any(name.isupper() for name in names):
            continue
        values = [x.value for x in ast.walk(node.value) if isinstance(x, ast.Constant)]
        numeric = values and all(type(value) in (int, float) for value in values)
        if len(names) > 1 or (numeric and not lines[node.lineno - 2].startswith("#:")):
            faults += names
    return faults


@pytest.mark.parametrize("folder", sorted(path.name for path in PACKAGE.glob("_[a-z]*")))
def test_constants_stand_one_to_a_line_with_their_reason(folder):
    files = [PACKAGE / folder] if folder.endswith(".py") else (PACKAGE / folder).rglob("*.py")
    faults = {file.name: unexplained_constants(file.read_text("utf-8")) for file in files}
    assert {name: constants for name, constants in faults.items() if constants} == {}


def test_the_rule_on_constants_can_fail():
    source = "\n_A, _B = 1, 2\n_C = 3\n#: A reason.\n_D = 4\n_E = 'text'"
    assert unexplained_constants(source) == ["_A", "_B", "_C"]
