"""Writes pinned/ and folders/. Only the release may do that: see README.md."""

import json
import multiprocessing
import os
import signal
import tempfile
import tomllib
import zipfile
from pathlib import Path

import outputs
import runs
import surface

# These modules exist in the release alone, so a later version cannot overwrite its records.
from calibrate.study import file, model, objective, parameters, search, sweep
from calibrate.study.tables import Table


def check_that_the_study_files_use_every_key():
    def keys(value):
        if isinstance(value, dict):
            yield from value
            value = list(value.values())
        for item in value if isinstance(value, list) else ():
            yield from keys(item)

    studies = [tomllib.loads(path.read_text("utf-8")) for path in runs.INPUTS.glob("*.toml")]
    known = {
        key
        for module in (file, model, objective, parameters, search, sweep)
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, Table)
        for key in kind.model_fields
    }
    assert known <= set(keys(studies)), known - set(keys(studies))


def carry_out(name, folder):
    run = runs.RUNS[name]
    if run.killed_at:
        os.environ["KILL_AT_CALL"] = str(run.killed_at)
    if run.time_limit:
        os.environ["SECONDS_A_CALL"] = "0.02"
    for size in run.sizes:
        run.call(folder, size, **({"time_limit": run.time_limit} if run.time_limit else {}))


def write_folder(name, scratch):
    folder = scratch / name
    os.environ["CALLS_LOG"] = str(scratch / f"{name}.log")
    process = multiprocessing.get_context("spawn").Process(target=carry_out, args=(name, folder))
    process.start()
    process.join()
    assert process.exitcode == (-signal.SIGKILL if runs.RUNS[name].killed_at else 0)
    # Packed before anything opens it. The report can be drawn again.
    with zipfile.ZipFile(runs.FOLDERS / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(set(folder.iterdir()) - {folder / "report.html"}):
            assert not any(bytes(place) in path.read_bytes() for place in (scratch, runs.HERE))
            archive.write(path, path.name)
    return runs.contents(folder)


def write(name, records):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in records.items()]
    (runs.HERE / "pinned" / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    check_that_the_study_files_use_every_key()
    write("signatures", surface.signatures())
    write("commands", surface.commands())
    write("model_parameters", surface.model_parameters())
    write(
        "model_outputs",
        {
            f"{model}: {name}": outputs.model_outputs(model, settings)
            for model, cases in outputs.SETTINGS.items()
            for name, settings in cases.items()
        },
    )
    write("objectives", {k: outputs.objective_records(v) for k, v in outputs.objectives().items()})
    with tempfile.TemporaryDirectory() as scratch:
        write("folders", {name: write_folder(name, Path(scratch)) for name in runs.RUNS})


if __name__ == "__main__":
    main()
