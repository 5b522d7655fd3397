"""Whatever could be called in release 942cb6a can be called in the same way. More may be added."""

import json

import pytest
from freeze_interface import FILE, OBJECTS, command_line, interface_of, members_of

import bayeshawkes as bh

RELEASED = json.loads(FILE.read_text("utf-8"))


def parsed(parameters):
    """Return the position, kind and default of each parameter, by name."""
    found = {}
    for position, text in enumerate(parameters):
        head, _, default = text.partition("=")
        kind, name = head.split()
        found[kind if kind.startswith("var") else name] = position, kind, default
    return found


def broken_calls(released, present):
    """Say how a call that suited the ``released`` parameters may not suit the ``present`` ones."""
    old, new = parsed(released), parsed(present)
    faults = [f"{name} is gone" for name in old if name not in new]
    for name, (position, kind, default) in new.items():
        if name not in old:
            if not default and not kind.startswith("var"):
                faults.append(f"{name} is new and required")
            continue
        old_position, old_kind, old_default = old[name]
        if kind != old_kind:
            faults.append(f"{name} was {old_kind}")
        elif "positional" in kind and position != old_position:
            faults.append(f"{name} has moved")
        # None leaves the choice to the model.
        if old_default and default not in (old_default, "None"):
            faults.append(f"{name} had the default {old_default}")
    return faults


def broken_members(released, present):
    faults = {}
    for name, parameters in released.items():
        if name not in present:
            faults[name] = ["is gone"]
        elif parameters is not None:
            is_method = present[name] is not None
            faults[name] = broken_calls(parameters, present[name]) if is_method else ["no method"]
        elif present[name] is not None:
            faults[name] = ["has become a method"]
    return {name: found for name, found in faults.items() if found}


@pytest.mark.parametrize("name", RELEASED["names"])
def test_public_names_keep_their_members_and_parameters(name):
    assert name in bh.__all__
    assert broken_members(RELEASED["names"][name], interface_of(name)) == {}


@pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
@pytest.mark.slow
@pytest.mark.parametrize("name", RELEASED["objects"])
def test_models_and_results_keep_their_members_and_parameters(name):
    assert broken_members(RELEASED["objects"][name], members_of(OBJECTS[name]())) == {}


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_keep_their_flags(command):
    released, present = RELEASED["commands"][command], command_line()[command]
    assert set(released) - set(present) == set()
    assert {flag for flag in present if present[flag]["required"]} <= {
        flag for flag in released if released[flag]["required"]
    }
    for flag, old in released.items():
        new = present[flag]
        assert (new["takes"], new["repeats"]) == (old["takes"], old["repeats"]), flag
        assert new["default"] in (old["default"], None), flag
        if new["choices"]:
            assert old["choices"], flag
            assert set(old["choices"]) <= set(new["choices"]), flag


def test_the_rule_on_parameters_can_fail():
    a, b, c = "positional_or_keyword a", "positional_or_keyword b=1", "keyword_only c=2"
    assert broken_calls([a, b, c], [a, b, "keyword_only d=0", "keyword_only c=None"]) == []
    assert broken_calls([a, b], [a]) == ["b is gone"]
    assert broken_calls([a, b], [a, "positional_or_keyword d=0", b]) == ["b has moved"]
    assert broken_calls([b], ["keyword_only b=1"]) == ["b was positional_or_keyword"]
    assert broken_calls([c], ["keyword_only c=3"]) == ["c had the default 2"]
    assert broken_calls([a], [a, "keyword_only d"]) == ["d is new and required"]
