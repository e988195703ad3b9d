"""Any program as a model."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import re
import shutil
import subprocess
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from calibrate.core.errors import InputError, suggest
from calibrate.models.adapter import Adapter
from calibrate.models.command_output import read_result
from calibrate.workers.environment import pinned_environment
from calibrate.workers.outcome import SimulationFailed, end_of, failure_from_status
from calibrate.workers.process_tree import ProcessTree

PLACEHOLDER = re.compile(
    r"\{\{(?P<escaped>[^\W\d][\w.-]*)\}\}|\{(?P<name>[^\W\d][\w.-]*)\}"
    r"|(?<!\{)\{(?P<array>[^\W\d][\w.-]*)\[(?P<index>\d+)\]\}"
)
RESERVED = ("params", "seed", "output")
OPTION = re.compile(r"(?:-[\w-]+=)?")
FULL_DISK_BYTES = 2**20
RELATIVE = ("./", "../", f".{os.sep}", f"..{os.sep}")
SPECIAL_TO_CMD = re.compile(r'["%!^&|<>\r\n]')


class Command(Adapter):
    """A model that runs a program, without a shell, in a new scratch folder for each simulation.

    The program prints its result: a number, a JSON object or a table with a header. Calling the
    model as `model(params, seed)` runs it once, and returns a float or a dict of outputs.

    Args:
        argv: The program and its arguments, one item each, such as
            `["./sim", "--rate={rate}", "{seed}"]`. `{seed}` stands for the seed, `{params}` for a
            JSON file of all parameters, and `{rate}` for the value of the parameter of that name.
            With `{output}`, the program writes its result to that file in place of printing it.
        folder: Where the program is looked for before the PATH. An argument that names a file in
            this folder is passed as its full path.

    Attributes:
        argv: The program and its arguments as a tuple of strings, with their placeholders.
        folder: That folder, as an absolute path.
        name: What reports call the model.

    Raises:
        InputError: If `argv` is not a list of strings, or the program cannot be found or run.
    """

    def __init__(
        self, argv: Sequence[str | os.PathLike[str]], folder: str | os.PathLike[str] = "."
    ) -> None:
        self.argv = _check_argv(argv)
        self.folder = Path(folder).expanduser().absolute()
        self.name = " ".join(Path(word).name for word in self.argv[:2] if "{" not in word)
        self._placeholders = {
            match["name"] for word in self.argv for match in PLACEHOLDER.finditer(word)
        } - {None}
        self._files: list[Path] = []
        # Found once, so that files that appear during a run cannot change what the program gets.
        self._program = self._find_program(self.argv[0])
        found = shutil.which(os.fspath(self._program)) or ""
        self._is_batch_file = found.lower().endswith((".bat", ".cmd"))
        self._arguments = [self._anchor(word) for word in self.argv[1:]]

    def __call__(self, params: Mapping[str, Any], seed: int) -> float | dict[str, Any]:
        tree = ProcessTree()
        try:
            return self._run(params, seed, tree)
        except SimulationFailed:
            if shutil.disk_usage(tree.folder).free < FULL_DISK_BYTES:
                raise OSError(errno.ENOSPC, f"no room in {tree.folder.parent}") from None
            raise
        finally:
            tree.end()

    def __repr__(self) -> str:
        return f"Command({list(self.argv)!r})"

    def check(self, varied: Collection[str], fixed: Collection[str] = ()) -> None:
        """Refuse a placeholder that has no value, and a varied parameter that is not passed.

        Args:
            varied: The names of the parameters that a study varies.
            fixed: The names of the others, which the program need not get.
        """
        names = [*varied, *fixed]
        self._check_placeholders(names)
        arrays = {match["array"] for word in self.argv for match in PLACEHOLDER.finditer(word)}
        for name in () if "params" in self._placeholders else varied:
            if name not in self._placeholders | arrays:
                raise InputError(f"the command never gets {name!r}: add {{{name}}} or {{params}}")

    def identity(self) -> dict[str, Any]:
        """Return JSON that tells this model from others, wherever its folder is moved."""
        return {"command": list(self.argv)}

    def fingerprint(self) -> str:
        """Tell when a file that the command names has changed.

        Returns:
            A hash of those files.
        """
        combined = hashlib.sha256()
        for path in self._files:
            with path.open("rb") as file:
                combined.update(hashlib.file_digest(file, "sha256").digest())
        return combined.hexdigest()[:16]

    def warm_up(self) -> None:
        """Stop the run, rather than fail each simulation, on a machine that lacks the files."""
        for path in self._files:
            if not path.is_file():
                raise InputError(f"there is no file {path} here: put it on a shared disk")
        if not shutil.which(os.fspath(self._program)):
            raise InputError(f"there is no program {str(self._program)!r} here: install it")

    def _find_program(self, word: str) -> str | Path:
        path = self.folder / word
        if not path.suffix and os.path.isfile(f"{path}.exe") and os.name == "nt":  # noqa: PTH113
            path = Path(f"{path}.exe")
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            if not os.access(path, os.X_OK):
                raise InputError(f"{path} cannot be run: chmod +x it, or put its interpreter first")
            self._files.append(path)
            return path
        if Path(word).name != word or not shutil.which(word):
            raise InputError(
                f"there is no program {word!r} in {self.folder} or on the PATH: give its path, "
                "and each argument as an item of its own"
            )
        return word

    def _anchor(self, word: str) -> str | tuple[str, Path]:
        """`word` itself, or its leading `--option=` and the path that it names."""
        relative = OPTION.sub("", word, count=1)
        path = self.folder / relative
        if os.path.isfile(path):  # noqa: PTH113
            self._files.append(path)
        elif not (relative.startswith(RELATIVE) and os.path.isdir(path)):  # noqa: PTH112
            return word
        return word.removesuffix(relative), path

    def _check_placeholders(self, names: Collection[str]) -> None:
        for name in sorted(self._placeholders):
            if name in RESERVED and name in names:
                raise InputError(f"{{{name}}} has its own meaning: rename the parameter {name!r}")
            if name not in RESERVED and name not in names:
                raise InputError(
                    f"the command has {{{name}}}, which is no parameter (for plain braces write "
                    f"{{{{{name}}}}}): {suggest(name, [*names, *RESERVED])}"
                )

    def _run(
        self, params: Mapping[str, Any], seed: int, tree: ProcessTree
    ) -> float | dict[str, Any]:
        self._check_placeholders(params)
        scratch, stdout, stderr, params_file, output = (
            tree.folder / name for name in ("work", "stdout", "stderr", "params.json", "output")
        )
        scratch.mkdir()
        if "params" in self._placeholders:
            params_file.write_text(_as_text(dict(params)))
        values = {**params, "params": params_file, "seed": seed, "output": output}
        arguments = [_fill(argument, values) for argument in self._arguments]
        if self._is_batch_file:
            _check_batch_arguments(arguments)
        with stdout.open("wb") as out, stderr.open("wb") as err:
            # Files, as a pipe would be held open by any child that the program leaves behind.
            program = tree.start(
                [os.fspath(self._program), *arguments],
                cwd=scratch,
                env={**os.environ, **pinned_environment(), "PWD": str(scratch)},
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
            )
        try:
            status = program.wait()
        except BaseException:
            tree.end()
            program.wait()
            raise
        if status:
            raise SimulationFailed(*failure_from_status("the program", status, end_of(stderr)))
        try:
            return read_result(output if "output" in self._placeholders else stdout)
        except ValueError as error:
            raise SimulationFailed("error", str(error), end_of(stderr)) from None


def _check_argv(argv: Any) -> tuple[str, ...]:
    if isinstance(argv, list | tuple) and argv:
        words = [os.fspath(word) if isinstance(word, os.PathLike) else word for word in argv]
        if all(isinstance(word, str) and "\0" not in word for word in words):
            return tuple(words)
    raise InputError(
        f'command = {argv!r} is not valid: give a list of strings, such as ["./sim", "{{params}}"]'
    )


def _check_batch_arguments(arguments: list[str]) -> None:
    """Windows runs a batch file through its shell, for which no quoting is safe."""
    for argument in filter(SPECIAL_TO_CMD.search, arguments):
        raise InputError(f"a batch file cannot be given {argument!r}: pass {{params}} instead")


def _fill(argument: str | tuple[str, Path], values: Mapping[str, Any]) -> str:
    """In one pass, so that braces in a value or a path stay as they are."""
    if isinstance(argument, tuple):
        return "".join(map(str, argument))
    return PLACEHOLDER.sub(lambda match: _replacement(match, values), argument)


def _replacement(match: re.Match[str], values: Mapping[str, Any]) -> str:
    if match["escaped"]:
        return match[0][1:-1]
    if match["name"]:
        return _as_text(values[match["name"]])
    if match["array"] not in values:  # it may be the program's own code
        return match[0]
    array, index = _plain(values[match["array"]]), int(match["index"])
    if not isinstance(array, list | tuple) or index >= len(array):
        raise InputError(f"the command has {match[0]}, which is no element: they count from 0")
    return _as_text(array[index])


def _as_text(value: Any) -> str:
    """Text as it is, and all else as JSON, whose numbers keep every digit."""
    plain = _plain(value)
    return plain if isinstance(plain, str) else json.dumps(plain, default=_json_default)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _json_default(value: Any) -> Any:
    plain = _plain(value)
    if plain is value:
        raise InputError(f"{value!r} cannot be passed to a program: give numbers, text or lists")
    return plain
