"""Numba's private parts are used only in `numba_glue/`, and exactly those that are listed here."""

import ast
import re
from inspect import getsource
from pkgutil import resolve_name

import numba
import pytest

from famsim_abm.numba_glue.jit import by_row
from tests.conftest import ROOT

PACKAGE = ROOT / "famsim_abm"
GLUE = PACKAGE / "numba_glue"

# Numba's manual documents `numba` itself, `numba.extending` and `numba.types`.
PRIVATE_HOMES = ("numba.core", "numba.cpython", "numba.np", "numba.misc", "llvmlite")
PRIVATE_NAMES = {
    *(f"llvmlite.ir.{name}" for name in ("FunctionType", "VoidType")),
    *(f"numba.core.cgutils.{name}" for name in ("alloca_once_value", "false_bit", "is_not_null")),
    *(f"numba.core.cgutils.{name}" for name in ("int32_t", "intp_t", "raw_memcpy", "voidptr_t")),
    "numba.core.codegen.JITCodeLibrary",
    "numba.core.compiler.Compiler",
    *(f"numba.core.event.{name}" for name in ("Listener", "install_listener")),
    *(f"numba.core.imputils.{name}" for name in ("RefType", "iternext_impl")),
    "numba.core.typing.templates.AbstractTemplate",
    "numba.core.typing.templates.AttributeTemplate",
    "numba.core.typing.templates.infer_global",
    "numba.cpython.builtins.generic_is",
}
# The members and options with an underscore, and the class of Numba's that has each.
PRIVATE_MEMBERS = {
    "_codegen": "numba.core.codegen.CodeLibrary",
    "_ensure_finalized": "numba.core.codegen.CPUCodeLibrary",
    "_finalize_final_module": "numba.core.codegen.CPUCodeLibrary",
    "_finalized": "numba.core.codegen.CodeLibrary",
    "_getvalue": "numba.core.cgutils._StructProxy",
    "_nrt": "numba.core.options.DefaultOptions",
    "_optimize_final_module": "numba.core.codegen.CPUCodeLibrary",
}
OWN_MEMBERS = {"_typed"}


def trees(files):
    return {file: ast.parse(file.read_text("utf-8")) for file in files}


def private_names_in(tree):
    """Whatever is imported from a private home, or for a module, whatever is taken from that."""
    imported = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            home = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: home + alias.name for alias in node.names}
    taken = {
        (node.value.id, f"{imported[node.value.id]}.{node.attr}")
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported
    }
    whole = {imported[name] for name in imported.keys() - {name for name, _ in taken}}
    names = whole | {name for _, name in taken}
    return {name for name in names if name.startswith(PRIVATE_HOMES)}


def strings_in(tree):
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, str)}


def test_no_private_part_is_used_elsewhere():
    found = {}
    for file, tree in trees(set(PACKAGE.rglob("*.py")) - set(GLUE.glob("*.py"))).items():
        keywords = {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword)}
        texts = strings_in(tree)
        used = private_names_in(tree) | {text for text in texts if text.startswith(PRIVATE_HOMES)}
        if used := used | ({"_nrt"} & (texts | keywords)):
            found[str(file.relative_to(ROOT))] = used
    assert found == {}


def test_the_glue_uses_exactly_the_listed_parts():
    names, members = set(), set()
    for tree in trees(GLUE.glob("*.py")).values():
        names |= private_names_in(tree)
        members |= {text for text in strings_in(tree) if text.isidentifier()}
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                members.add(node.attr)
            elif isinstance(node, ast.ClassDef):
                members |= {part.name for part in node.body if isinstance(part, ast.FunctionDef)}
    assert names == PRIVATE_NAMES
    private = {name for name in members if re.fullmatch(r"_[a-z]\w*", name)}
    assert private - OWN_MEMBERS == PRIVATE_MEMBERS.keys()


@pytest.mark.parametrize("name", sorted(PRIVATE_NAMES))
def test_the_installed_numba_has_the_name(name):
    assert resolve_name(name) is not None


@pytest.mark.parametrize(("member", "owner"), PRIVATE_MEMBERS.items())
def test_the_installed_numba_has_the_member(member, owner):
    owner = resolve_name(owner)
    assert hasattr(owner, member) or f"self.{member} = " in getsource(owner)


def test_the_rows_of_a_table_are_called_by_their_numbers_even_if_they_are_lambdas():
    call = by_row([lambda one, other: one + other, lambda one, other: one * other])
    assert [numba.njit(lambda row: call(3, row, 4))(row) for row in (0, 1)] == [7, 12]
