"""The API reference has every public name, and describes each of its parameters and attributes."""

import importlib
import json
import re
from pathlib import Path

import griffe
import pytest
from api_sources import search_path
from api_tables import ApiTables, parameter_name, reference_names

ROOT = Path(__file__).parents[1]
TABLES = (griffe.DocstringSectionParameters, griffe.DocstringSectionAttributes)


@pytest.fixture(scope="module")
def reference():
    """What the site shows, by the name of its heading."""
    extensions = griffe.load_extensions(ApiTables())
    package = griffe.load(
        "cellfree_gym", search_paths=[search_path()], extensions=extensions, docstring_parser="google"
    )
    found = {name.replace("rates.rates", "rates"): package[name] for name in reference_names()}
    for name, thing in list(found.items()):
        if thing.is_class:
            found |= {f"{name}.{key}": one for key, one in thing.all_members.items() if key[0] != "_"}
    return found


def rows(thing):
    sections = thing.docstring.parsed if thing.docstring else []
    return {
        row.name: row.description for table in sections if isinstance(table, TABLES) for row in table.value
    }


def undescribed(thing):
    parameters = [] if thing.is_attribute else map(parameter_name, thing.parameters)
    texts = {"a docstring": thing.docstring} | dict.fromkeys(parameters) | rows(thing)
    return [name for name, text in texts.items() if not text and name not in ("self", "cls")]


def public_names():
    for path in (path for marker in ROOT.glob("*/py.typed") for path in marker.parent.rglob("*.py")):
        if re.search(r"(?m)^__all__ = ", path.read_text("utf-8")):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            yield from (
                f"{module}.{name}" for name in importlib.import_module(f"cellfree_gym.{module}").__all__
            )
    for release in ROOT.glob("tests/data/*/names.json"):
        yield from (name.replace(":", ".") for name in json.loads(release.read_text()))


@pytest.mark.slow
def test_every_public_name_is_in_the_reference(reference):
    shown = {*reference, *(f"{name}.{row}" for name, thing in reference.items() for row in rows(thing))}
    # A name that its package exports again, as `network.traffic.Traffic` is `network.Traffic`, is shown once.
    missing = {name for name in public_names() if not {name, re.sub(r"\.\w+", "", name, count=1)} & shown}
    assert not missing, "\n".join(sorted(missing))


def test_every_parameter_and_attribute_is_described(reference):
    gaps = {
        f"{thing.relative_package_filepath}: {thing.parent.name}.{thing.name} lacks {', '.join(lacking)}"
        for thing in (one.final_target if one.is_alias else one for one in reference.values())
        if (lacking := undescribed(thing))
    }
    assert not gaps, "\n".join(sorted(gaps))


def test_a_parameter_that_a_docstring_skips_is_noticed():
    code = 'def f(a, b, **c):\n    """Text.\n\n    Args:\n        a: Text.\n    """'
    with griffe.temporary_visited_module(code, docstring_parser="google") as module:
        assert undescribed(module["f"]) == ["b", "**c"]


def test_a_setting_is_shown_with_its_help_and_the_value_of_its_default(reference):
    scenario = reference["network.Scenario"]
    assert rows(scenario)["num_aps"] == "L, the number of APs."
    assert scenario.parameters["num_aps"].default == "64"
