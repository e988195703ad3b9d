import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

import calibrate
from calibrate import Choice, InputError, Integer, Real
from calibrate.kinds.fit.export.optuna import write_study
from calibrate.kinds.fit.export.optuna_tables import insert_trials


def cost(params):
    return np.log(params["rate"]) ** 2 + params["n"] + sum(params["door"])


@pytest.fixture(scope="module")
def result():
    def model(params, seed):
        return np.nan if params["mode"] == "broken" else cost(params)

    space = {
        "rate": Real(0.01, 100, log=True),
        "n": Integer(2, 5),
        "mode": Choice(["fine", "broken"]),
        "door": Choice([[0, 1], [2, 3]]),
    }
    return calibrate.fit(model, space, optimizer="optuna", budget=25, progress=False)


def test_a_run_becomes_a_study_in_the_parameters_own_terms(result, tmp_path):
    result.export(tmp_path / "run.db")
    study = optuna.load_study(study_name=None, storage=f"sqlite:///{tmp_path}/run.db")
    assert len(study.trials) == len(result.trials.latest())
    assert study.best_trial.distributions == {
        "rate": FloatDistribution(0.01, 100, log=True),
        "n": IntDistribution(2, 5),
        "mode": CategoricalDistribution(["fine", "broken"]),
        "door": CategoricalDistribution(["[0, 1]", "[2, 3]"]),
    }
    assert study.best_value == result.cost
    assert study.best_params == result.params | {"door": str(result.params["door"])}
    assert study.user_attrs["params"] == result.params
    assert study.best_trial.user_attrs["stage"] == "validation"
    assert study.ask().number == len(result.trials.latest())
    states = {(trial.params["mode"], trial.state) for trial in study.trials[:-1]}
    assert states == {("fine", TrialState.COMPLETE), ("broken", TrialState.FAIL)}


def test_studies_already_in_the_storage_are_kept(result, tmp_path):
    storage = f"sqlite:///{tmp_path}/run.db"
    first, second = write_study(result, storage), write_study(result, storage)
    assert second == f"{first} (2)"
    assert optuna.get_all_study_names(storage) == [first, second]
    one, other = (optuna.load_study(study_name=name, storage=storage) for name in (first, second))
    assert [trial.params for trial in one.trials] == [trial.params for trial in other.trials]


def test_a_file_that_is_no_database_is_refused_and_kept(result, tmp_path):
    path = tmp_path / "notes.db"
    path.write_text("my notes " * 50)
    with pytest.raises(InputError, match="not a database"):
        result.export(path)
    assert path.read_text() == "my notes " * 50


def test_a_name_that_no_url_can_hold_is_the_name_of_the_file(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result.export("why?%41#.db")
    assert [file.name for file in tmp_path.iterdir()] == ["why?%41#.db"]
    (tmp_path / "why?%41#.db").rename("plain.db")
    assert (
        optuna.load_study(study_name=None, storage="sqlite:///plain.db").best_value == result.cost
    )


@pytest.mark.parametrize("change", [KeyError("trials"), "another meaning"])
def test_the_study_is_the_same_if_optunas_tables_have_changed(
    change, result, tmp_path, monkeypatch
):
    def changed(connection, study_id, distributions, rows):
        if isinstance(change, Exception):
            raise change
        insert_trials(
            connection, study_id, distributions, [r._replace(attributes={}) for r in rows]
        )

    storage = f"sqlite:///{tmp_path}/run.db"
    with monkeypatch.context() as patch:
        patch.delattr(optuna.Study, "add_trials")  # the quick way must be enough today
        names = [write_study(result, storage)]
    monkeypatch.setattr("calibrate.kinds.fit.export.optuna.insert_trials", changed)
    names.append(write_study(result, storage))
    quick, slow = (
        [(t.state, t.value, t.params, t.user_attrs) for t in study.trials]
        for study in (optuna.load_study(study_name=name, storage=storage) for name in names)
    )
    assert slow == quick
    assert optuna.get_all_study_names(storage) == names


def test_every_share_of_a_simplex_is_exported(tmp_path):
    ranges = {"mix": calibrate.Simplex(3), "n": Integer(2, 5)}
    result = calibrate.fit(lambda p, seed: p["n"] + p["mix"] @ [1, 2, 4], ranges, budget=12)
    result.export(tmp_path / "run.db")
    trials = optuna.load_study(study_name=None, storage=f"sqlite:///{tmp_path}/run.db").trials
    assert trials
    for trial in trials:
        mix = [trial.params[f"mix[{index}]"] for index in range(3)]
        assert trial.value == pytest.approx(trial.params["n"] + np.dot(mix, [1, 2, 4]))
