"""`calibrate list`."""

import simulators
from calibrate.cli.terminal import show, show_table
from calibrate.config.file import shipped
from calibrate.core.errors import InputError
from calibrate.core.wording import spell, spell_span


def list_everything() -> None:
    """The built-in models and the shipped studies."""
    models = [[name, _first_line(simulators.get(name).__doc__)] for name in simulators.names()]
    show_table(["model", "what it simulates"], models)
    show()
    studies = [[name, _first_line(path.read_text("utf-8"))] for name, path in shipped().items()]
    show_table(["study", "what it does"], studies)
    show()
    show("`calibrate list MODEL` shows parameters; `calibrate init STUDY` copies a study here.")


def list_parameters(name: str) -> None:
    """One model's parameters and outputs."""
    if name in shipped():
        raise InputError(f"{name} is a study, not a model: `calibrate init {name}` copies it here")
    try:
        model = simulators.get(name)
    except ValueError as error:
        raise InputError(str(error)) from None
    show(f"{name}: {_first_line(model.__doc__)}", "bold")
    show()
    rows = [
        [p.name, spell(p.default), p.unit, p.allowed, spell_span(p.search), p.meaning]
        for p in model.parameters
    ]
    show_table(["parameter", "default", "unit", "valid", "usual search", "meaning"], rows)
    show()
    show("Outputs: " + ", ".join(model.units))


def _first_line(text: str | None) -> str:
    return (text or "").partition("\n")[0].lstrip("# ")
