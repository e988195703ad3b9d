"""A program written for the release keeps working. Additions are allowed."""

import pytest

from tests.release import surface

VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def breaks(old, new, defaults_may_change=False):
    """The arguments of which an old call would fail or mean something else."""
    places = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = places.pop(name, (None, None, None))
        if kind == "KEYWORD_ONLY":
            is_passed_alike = new_kind in (kind, "POSITIONAL_OR_KEYWORD")
        else:
            is_passed_alike = (new_place, new_kind) == (place, kind)
        may_be_left_out = new_default == default or (defaults_may_change and new_default)
        if not is_passed_alike or (default and not may_be_left_out):
            yield name
    yield from (n for n, (_, kind, default) in places.items() if not (default or kind in VARIADIC))


def test_names_and_arguments(pinned):
    now = surface.signatures()
    assert set(pinned["signatures"]) - set(now) == set()
    broken = [
        f"{path}({name})"
        for path, old in pinned["signatures"].items()
        if old is not None
        for name in breaks(old, now[path] or [], path in surface.OPTIMIZERS)
    ]
    assert broken == []


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (lambda a, b=1, extra=0, *, more=0, c=2: None, []),
        (lambda a, extra=0, b=1, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1, *, c=3: None, ["c"]),
        (lambda a, b=1: None, ["c"]),
        (lambda a, b=1, *, c=2, needed: None, ["needed"]),
    ],
)
def test_what_counts_as_a_break(new, broken):
    old = surface.arguments(lambda a, b=1, *, c=2: None)
    assert list(breaks(old, surface.arguments(new))) == broken


def test_commands_and_flags(pinned):
    commands = surface.commands()
    for name, old in pinned["commands"].items():
        now, count = commands[name], len(old["arguments_required"])
        assert now["arguments_required"][:count] == old["arguments_required"], name
        assert not any(now["arguments_required"][count:]), name
        assert {flag: now["flags"].get(flag) for flag in old["flags"]} == old["flags"], name
        assert not any(flag["required"] for flag in now["flags"].values()), name


def test_the_built_in_models_parameters(pinned):
    models = surface.model_parameters()
    for name, old in pinned["model_parameters"].items():
        assert old["defaults"].items() <= models[name]["defaults"].items(), name
        assert models[name]["vector"] == old["vector"], name
