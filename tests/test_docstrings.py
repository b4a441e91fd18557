"""Public docstrings stand without docs/, which a wheel does not ship, and their examples run."""

import dataclasses
import doctest
import inspect
import re
import shutil
from functools import cached_property

import pytest

import gpuecg


def public_things():
    for name in sorted(set(gpuecg.__all__) - {"__version__"}):
        thing = getattr(gpuecg, name)
        yield name, thing
        for member in vars(thing) if inspect.isclass(thing) else ():
            found = getattr(thing, member, None)
            if member[0] != "_" and (
                callable(found) or isinstance(found, property | cached_property)
            ):
                yield f"{name}.{member}", found


PUBLIC = dict(public_things())
FUNCTIONS = [
    name for name, thing in PUBLIC.items() if callable(thing) and not inspect.isclass(thing)
]
DATACLASSES = [name for name, thing in PUBLIC.items() if dataclasses.is_dataclass(thing)]


def sections(name):
    _, *parts = re.split(r"^(.+)\n-{3,}\n", inspect.getdoc(PUBLIC[name]), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(name, heading):
    """The names that a section lists with some text beneath."""
    entries = re.findall(r"^(\S.*?) : .+\n +\S", sections(name).get(heading, ""), re.M)
    return {one.lstrip("*") for entry in entries for one in entry.split(", ")}


@pytest.fixture(scope="module")
def demo_copy(demo, tmp_path_factory):
    """The recordings stay where they are, since a rerun would score moved ones again."""
    copy = tmp_path_factory.mktemp("docstrings") / "gpuecg-demo"
    shutil.copytree(demo, copy, ignore=shutil.ignore_patterns("recordings"))
    (copy / "recordings").symlink_to(demo / "recordings")
    return copy


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs_by_itself(name, demo_copy, tmp_path, monkeypatch):
    (tmp_path / "gpuecg-demo").symlink_to(demo_copy)
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(sections(name)["Examples"], {}, name, None, 0)
    assert any(example.want for example in test.examples)
    assert not any(example.options for example in test.examples)
    faults = []
    doctest.DocTestRunner(verbose=False).run(test, out=faults.append)
    assert not faults, "".join(faults)


def test_no_docstring_points_to_the_manual():
    things = {"gpuecg": gpuecg, **PUBLIC}
    assert [n for n, thing in things.items() if re.search(r"docs/|\.md\b", thing.__doc__)] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_argument_and_its_result(name):
    arguments = set(inspect.signature(PUBLIC[name]).parameters) - {"self"}
    assert described(name, "Parameters") == arguments
    assert sections(name)["Returns"].strip()


@pytest.mark.parametrize("name", DATACLASSES)
def test_a_class_describes_each_field(name):
    fields = {field.name for field in dataclasses.fields(PUBLIC[name]) if field.name[0] != "_"}
    assert described(name, "Attributes") == fields
