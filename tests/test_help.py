"""`help()` of every public object explains its arguments, its fields and what it returns.

Docstrings are in Google style. A member whose description starts with "Internal" is exempt.
"""

import dataclasses
import inspect

import pytest

from docs._site import public

OBJECTS = {
    name: value
    for package in public.PACKAGES
    for name, value in (public.exported(package) | public.records(package)).items()
}


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


def gaps_of_function(function):
    if not function.__doc__:
        return ["docstring"]
    returns = function.__annotations__.get("return") not in (None, "None", "NoReturn")
    said = public.explained(function.__doc__)
    return [name for name in arguments(function) + ["return"] * returns if not said.get(name)]


def gaps_of_class(kind):
    # Named tuples and data classes make up a docstring from their signature.
    if not kind.__doc__ or kind.__doc__.startswith(f"{kind.__name__}("):
        yield "docstring"
    names, said = list(inspect.get_annotations(kind)), public.explained(kind.__doc__)
    if inspect.isfunction(kind.__init__) and kind.__init__.__module__ != "typing":
        names += arguments(kind.__init__)
        said |= public.explained(kind.__init__.__doc__)
    for base in kind.__mro__[1:]:
        if base in OBJECTS.values():
            said = public.explained(base.__doc__) | said
    yield from (name for name in dict.fromkeys(names) if name[0] != "_" and not said.get(name))

    for name, member in public.members(kind).items():
        if not callable(getattr(kind, name)):
            yield from [f"{name}: docstring"] * (not member.__doc__)
        else:
            yield from (f"{name}: {gap}" for gap in gaps_of_function(member))


def gaps(value):
    return list(gaps_of_class(value)) if inspect.isclass(value) else gaps_of_function(value)


@pytest.mark.parametrize("name", OBJECTS)
def test_help_is_complete(name):
    assert gaps(OBJECTS[name]) == []


def test_gaps_are_found():
    @dataclasses.dataclass
    class Tank:
        """A tank.

        Attributes:
            volume: in litres.
        """

        volume: float
        level: float
        """A string here does not reach `help()`."""

        def drain(self, litres: float, slowly: bool) -> float:
            """Let some out.

            Args:
                litres: how much.
            """

        @property
        def is_empty(self) -> bool: ...

    assert gaps(Tank) == ["level", "drain: slowly", "drain: return", "is_empty: docstring"]
