import json
import shutil

import numpy as np
import pandas as pd
import pytest

import calibrate
import simulators
from calibrate import Conditions, InputError
from calibrate.kinds.fit.plan import make_plan
from objectives import Match, Series, Target, WeightedSum

SIR = simulators.get("sir")
TOWNS = {"north": {"population": 5000}, "south": {"population": 2000}}
DAYS = np.arange(1.0, 31)
ODE = {"method": "ode", "duration": 30}


def echo(params, seed):
    return {**params, "seed": seed}


def cases(population, beta, start=0.0, days=DAYS):
    ages = np.maximum(np.r_[days[0] - 1, days] - start, 0)
    settings = {"population": population, "beta": beta, "output_times": np.unique(ages)}
    output = SIR.simulate(settings | {"method": "ode"})
    return Series(days, np.diff(np.interp(ages, output["time"], output["cumulative_infections"])))


def counts(series, **options):
    return Match({"cumulative_infections": series}, measure="counts", **options)


BOTH = {"north": cases(5000, 0.6), "south": cases(2000, 0.6)}


def test_a_name_is_shared_or_own_and_the_more_particular_wins():
    model = Conditions(echo, {"a": {"size": 1}, "b": {"size": 2}, "St. Louis": {}})
    output = model({"size": 9, "rate": 3, "*.k": 4, "b.k": 5, "a.size": 6, "St. Louis.rate": 7}, 0)
    got = {name: (own["size"], own["rate"], own["k"]) for name, own in output.items()}
    assert got == {"a": (6, 3, 4), "b": (2, 3, 5), "St. Louis": (9, 7, 4)}
    assert output["St. Louis.rate"] == 7
    with pytest.raises(KeyError, match=r"did you mean 'a\.rate'"):
        output["a.rat"]


def test_noise_is_independent_and_depends_on_the_name_alone():
    def noise(params, seed):
        return np.random.default_rng(seed).normal()

    few, many = Conditions(noise, ["a", "b"]), Conditions(noise, ["c", "b", "a"])
    draws = np.array([list(few({}, seed).values()) for seed in range(1000)])
    assert all(many({}, seed)["a"] == draws[seed, 0] for seed in range(20))
    assert len(np.unique(draws)) == draws.size
    for lag in (0, 1):
        assert abs(np.corrcoef(draws[:, 0], np.roll(draws[:, 1], lag))[0, 1]) < 0.1
    assert Conditions(echo, ["north"])({}, 1)["north.seed"] == 4169223948  # stored runs rest on it


def test_no_condition_sees_what_another_did_to_an_array():
    def spoil(params, seed):
        total = params["shared"].sum() + params["own"].sum() + params["varied"].sum()
        for name in ("shared", "own", "varied"):
            params[name] += 100
        return total

    own = np.ones(2)
    model = Conditions(spoil, {"a": {"own": own}, "b": {"own": own}})
    for _ in range(2):
        assert model({"shared": np.ones(2), "varied": np.ones(2)}, 0) == {"a": 6, "b": 6}
    varied = {"varied": calibrate.Real(0, 1, size=2)}
    (bound,) = make_plan(model, varied, fixed={"shared": np.ones(2)}).models
    assert [bound({"varied": np.ones(2)}, 0) for _ in range(2)] == [{"a": 6, "b": 6}] * 2


def test_own_rates_and_starts_are_recovered_with_units_and_exact_times():
    model = Conditions("sir", {**TOWNS, "west": {"population": 900, "start": 1.5}})
    data = {
        "north": cases(5000, 0.7, 2.5),
        "south": cases(2000, 0.5, 6),
        "west": cases(900, 0.6, 1.5),
    }
    ranges = {"*.beta": (0.2, 1), "*.start": (0, 10)}
    result = calibrate.fit(model, ranges, counts(data, shift="start"), fixed=ODE, budget=700)
    truth = {"north.beta": 0.7, "south.beta": 0.5, "west.beta": 0.6}
    assert result.params == pytest.approx(truth | {"north.start": 2.5, "south.start": 6}, rel=1e-4)
    assert result.notes["about"]["units"]["south.beta"] == "1/day"
    assert result.notes["answer"]["deterministic"]
    output = result.simulate(model)
    alone = SIR.simulate(ODE | {"population": 900, "beta": result.params["west.beta"]})
    assert output["west.peak_infected"] == alone["peak_infected"]


def test_each_condition_records_only_its_own_times():
    """`new_infections` counts from the last recorded time, which another's must not move."""
    model = Conditions("sir", {"daily": {"duration": 30}, "weekly": {"duration": 14}, "idle": {}})
    match = Match(
        {"new_infections": {"daily": Series(DAYS, DAYS), "weekly": Series([7, 14], [1, 2])}}
    )
    (bound,) = make_plan(model, {"beta": (0, 1)}, match, fixed={"method": "ode"}).models
    output = bound({"beta": 0.5}, 0)
    assert output["weekly.time"].tolist() == [7, 14]
    assert output["daily.time"].tolist() == DAYS.tolist()
    assert output["idle.time"][-1] == 100


def test_an_option_for_an_output_reaches_every_condition():
    series = dict.fromkeys(["a", "b"], Series([1, 2, 3], [1, 2, 4]))
    match = Match(
        {"cases": series, "deaths": series},
        "normal",
        reporting={"deaths": "share", "b.deaths": 0.5},
        autocorrelation={"cases": 0.3},
    )
    flat = {"time": [0, 3], "cases": [8, 8], "deaths": [8, 8]}
    summary = match.summarize({"a": flat, "b": flat}, {"share": 0.1, "a.share": 0.25})
    assert summary[::3].tolist() == [8, 8, 2, 4]
    assert [each.noise["autocorrelation"] for each in match.observed()] == [0.3, 0.3, False, False]
    assert WeightedSum([(1, match)]).parameters_among(["a.share"]) == ("a.share",)


@pytest.mark.parametrize(
    ("own", "ranges", "options", "message"),
    [
        ({}, {"nroth.beta": (0, 1)}, {}, "names no condition 'nroth': did you mean 'north'"),
        ({}, {"east.beta": (0, 1)}, {}, "names no condition 'east'"),
        ({}, {"north.bta": (0, 1)}, {}, "'north', sir has no parameter 'bta': did you mean 'beta'"),
        ({"gama": 1}, {"beta": (0, 1)}, {}, "'north', sir has no parameter 'gama'"),
        ({"gamma": -1}, {"beta": (0, 1)}, {}, "'north', gamma = -1 is not valid"),
        ({}, {"south.beta": (-1, 1)}, {}, "south.beta = -1.0 is not valid"),
        ({"beta": 1}, {"north.beta": (0, 1)}, {}, "both fixed and varied"),
        ({}, {"beta": (0, 1), "*.beta": (0, 1)}, {}, "'beta' has no effect"),
        ({}, {"*.population": (100, 200)}, {}, "has no effect"),
        ({}, {"north.start": (0, 1)}, {"shift": "start"}, "needs 'start' for 'south' too"),
        (
            {},
            {"*.k": (1, 9)},
            {"loss": "negative_binomial", "dispersion": "k"},
            "one value for all",
        ),
    ],
)
def test_mistakes_are_refused_with_the_cure(own, ranges, options, message):
    model = Conditions("sir", {**TOWNS, "north": TOWNS["north"] | own})
    whole = {name: Series(DAYS, each.values.round()) for name, each in BOTH.items()}
    with pytest.raises(InputError, match=message):
        make_plan(model, ranges, counts(whole, **options))


def test_mistakes_are_refused_for_a_model_that_declares_nothing():
    with pytest.raises(InputError, match="did you mean 'north'"):
        make_plan(Conditions(echo, TOWNS), {"North.beta": (0, 1)})
    with pytest.raises(InputError, match="only the condition 'east' has 'populaton'"):
        make_plan(Conditions(echo, {**TOWNS, "east": {"populaton": 1}}), {"beta": (0, 1)})
    alike = {"a": {"rate_10": 1, "dose_a": 1}, "b": {"rate_11": 1, "dose_b": 1}}
    assert make_plan(Conditions(echo, alike), {"soil.depth": (0, 1)}).space.names == ("soil.depth",)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({}, "no conditions"),
        (3, "not valid"),
        (["a", "a"], "given twice"),
        (["a", "a.b"], "could belong to the condition 'a'"),
        (["time"], "own meaning"),
        ({"a": 5e6}, "not a dict of its own values"),
        ([{"population": 1}], "not the name of a condition"),
        (pd.DataFrame({"region": ["a"]}), "set_index"),
    ],
)
def test_conditions_that_cannot_be_told_apart_are_refused(conditions, message):
    with pytest.raises(InputError, match=message):
        Conditions(echo, conditions)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('region,size,rate,kind\n"Köln, Stadt",5000000,0.5,ode\n01,900,,x y\n', "utf-8-sig"),
        (
            "Sizes, 2020;;\r\nregion;size;rate;kind\r\n"
            "Köln, Stadt;5.000.000;0,5;ode\r\n\r\n01;900;;x y;\r\n",
            "cp1252",
        ),
        ("# sizes\nregion\tsize\trate\tkind\nKöln, Stadt\t5e6\t.5\tode\n01\t900\t\tx y", "utf-16"),
    ],
)
def test_a_table_of_conditions_as_people_save_it(tmp_path, text, encoding):
    (path := tmp_path / "regions.csv").write_bytes(text.encode(encoding))
    wanted = {
        "Köln, Stadt": {"size": 5_000_000, "rate": 0.5, "kind": "ode"},
        "01": {"size": 900, "kind": "x y"},
    }
    assert repr(Conditions(echo, path).conditions().rows) == repr(wanted)
    assert Conditions(echo, pd.DataFrame(wanted).T).conditions().rows == wanted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("north,5\nsouth,2\n", "start with a header"),
        ("region,size\nnorth,5 million\nsouth,2\n", "line 2: '5 million' is not a plain number"),
        ("region,size\nnorth,5,000\n", "line 2: the row is longer than the header"),
        ("region,size,size\nnorth,1,2\n", "needs a name of its own"),
        ("region,size\na,1\nb,2\nTotal,3\n", "line 4: 'Total' does not look like a condition"),
        ("region,size\na,1\nSource: the census\n", "line 3: .* does not look like a condition"),
        ("region,size\n,1\n", "line 2: the first cell is empty"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, message):
    (path := tmp_path / "regions.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        Conditions(echo, path)


def test_costs_add_up_and_a_star_serves_starts_and_constraints():
    def bowl(params, seed):
        return (params["x"] - params["aim"]) ** 2

    model = Conditions(bowl, {"dose 0.1": {"aim": 1, "most": 9}, 5: {"aim": 3, "most": 2}})
    options = {"constraints": "*.x <= *.most", "start": {"*.x": 0.5, "5.x": 1.5}, "budget": 400}
    result = calibrate.fit(model, {"*.x": (0, 4)}, **options)
    assert result.notes["study"]["start"] == [{"dose 0.1.x": 0.5, "5.x": 1.5}]
    assert result.params == pytest.approx({"dose 0.1.x": 1, "5.x": 2}, abs=0.05)
    assert result.cost == pytest.approx(1, abs=0.1)


def test_a_twin_gets_the_same_conditions_unless_it_has_its_own():
    model, match = Conditions("sir", TOWNS), counts(BOTH)

    def twin(**options):
        return make_plan(model, {"beta": (0, 1)}, match, **options).models[1]

    assert twin(twin=echo)({"beta": 1}, 0)["south.population"] == 2000
    small = Conditions(echo, {"north": {"population": 50}, "south": {"population": 20}})
    assert twin(twin=small)({"beta": 1}, 0)["south.population"] == 20
    assert twin(twin_fixed={"method": "ode"}).is_deterministic(["beta"])
    assert twin(twin_fixed={"north.method": "ode"}).is_deterministic(["beta"]) is False
    assert twin(twin_fixed={"*.population": 70}).fixed["south.population"] == 70
    with pytest.raises(InputError, match=r"write '\*.population'"):
        twin(twin_fixed={"population": 70})


def test_workers_and_order_change_nothing_but_an_own_value_is_another_study(tmp_path):
    def noisy(params, seed):
        return {"y": params["x"] * params["size"] + np.random.default_rng(seed).normal()}

    def fit(rows, **options):
        aims = WeightedSum([(1, Target("a.y", 2)), (1, Target("b.y", 4))])
        return calibrate.fit(Conditions(noisy, rows), {"x": (0, 5)}, aims, budget=150, **options)

    rows = {"a": {"size": 1}, "b": {"size": 2}}
    first, turned = fit(rows, n_jobs=2, out=tmp_path), dict(reversed(rows.items()))
    assert (first.params, first.cost) == ((again := fit(turned)).params, again.cost)
    assert fit(turned, out=tmp_path).cost == first.cost
    assert json.loads((tmp_path / "best.json").read_text())["model"] == "noisy in 2 conditions"
    with pytest.raises(InputError, match="different study"):
        fit({**rows, "b": {"size": 3}}, out=tmp_path)


@pytest.mark.skipif(not shutil.which("awk"), reason="awk is not on the PATH")
def test_a_program_is_checked_swept_and_blamed_for_each_condition():
    script = "BEGIN { if (ARGV[1] > 2) exit 3; print ARGV[1] * ARGV[2] }"
    program = calibrate.Command(["awk", script, "{x}", "{size}"])
    model = Conditions(program, {"a": {"size": 1}, "b": {"size": 10}})
    result = calibrate.sweep(model, {"*.x": (1, 3)}, design="lattice", points=2)
    assert [result.outputs[name].mean for name in "ab"] == [1, 10]
    assert result.failures[0].message.startswith("in 'b', the program ended with exit status 3")
    with pytest.raises(InputError, match=r"'b', the command has \{size\}"):
        make_plan(Conditions(program, {"a": {"size": 1}, "b": {}}), {"x": (0, 1)})


def test_cheap_parameters_stay_cheap_and_give_the_same_outputs():
    class Shop(simulators.Simulator):
        parameters = (simulators.Parameter("size", 1.0), simulators.Parameter("price", 1.0))
        cheap_parameters = ("price",)

        def run(self, params, seed):
            return {"sales": params["size"] * params["price"] + seed % 100}

    model = Conditions(Shop(), {"a": {"size": 2}, "b": {"price": 7}, "c": {}})
    columns = {"price": np.array([1.0, 2]), "c.price": np.array([3.0, 4])}
    assert set(columns) <= set(model.cheap_parameters())
    many = model.simulate_many({}, columns, 5)
    for row in range(2):
        one = model({name: column[row] for name, column in columns.items()}, 5)
        assert all(np.broadcast_to(many[name], 2)[row] == one[name] for name in many)
    assert len(many) == 3
