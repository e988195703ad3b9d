"""The names, arguments, attributes and flags that programs may rely on."""

import inspect

import typer.main

import calibrate
import calibrate.cli
import objectives
import simulators

# The release marked the other members of these classes as liable to change, or never documented
# them.
MEMBERS = {
    "calibrate.Result": "params cost interval n_simulations param_intervals correlations "
    "tied_ranges warnings failures finished history top export figures save",
    "calibrate.SweepResult": "n_points n_simulations outputs indices settled warnings convergence "
    "n_failures failures finished table export best figures save",
    "calibrate.Command": "__call__",
    "objectives.Objective": "parameters times least_runs mean_of_costs is_likelihood summarize "
    "cost describe estimate interval residuals observed notes functions",
    "objectives.Series": "is_dated extent",
    "simulators.Parameter": "name default unit meaning valid search choices parse check allowed",
    "simulators.Simulator": "name parameters units cheap_parameters run check is_deterministic "
    "warm_up parameter resolve simulate simulate_many __call__",
}
NOT_CONSTRUCTED = ("Result", "SweepResult", "Objective", "Simulator")
OPTIMIZERS = ("calibrate.GA", "calibrate.GP", "calibrate.Optuna", "calibrate.Zohdi")


def signatures():
    """Each public name with its arguments as "name kind default"; None if it takes none."""
    found = {}
    for package in (calibrate, objectives, simulators):
        for name in package.__all__:
            path, value = f"{package.__name__}.{name}", getattr(package, name)
            is_error = inspect.isclass(value) and issubclass(value, BaseException)
            is_called = callable(value) and not is_error and name not in NOT_CONSTRUCTED
            found[path] = arguments(value) if is_called else None
            for member in MEMBERS.get(path, "").split():
                if inspect.isfunction(getattr(value, member, None)):
                    found[f"{path}.{member}"] = arguments(getattr(value, member))
                elif hasattr(value, member) or _is_field(value, member):
                    found[f"{path}.{member}"] = None
    return found


def _is_field(kind, name):
    return any(name in inspect.get_annotations(base) for base in kind.__mro__)


def arguments(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def commands():
    """Each command's arguments in order, and its flags."""
    found = {}
    for name, command in typer.main.get_command(calibrate.cli.app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[name] = {
            "arguments_required": [each.required for each in arguments],
            "flags": {
                flag: {
                    "default": each.default,
                    "required": each.required,
                    "takes_value": not each.is_flag,
                    "repeats": each.multiple,
                }
                for each in command.params
                if each not in arguments
                for flag in each.opts
            },
        }
    return found


def model_parameters():
    """Each built-in model's defaults, and the order and ranges of its vector of parameters."""
    found = {}
    for name in simulators.names():
        parameters = simulators.get(name).parameters
        found[name] = {
            "defaults": {each.name: repr(each.default) for each in parameters},
            "vector": [[each.name, *each.search] for each in parameters if each.search],
        }
    return found
