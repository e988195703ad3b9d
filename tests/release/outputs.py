"""Settings of the built-in models and objectives, and short records of what they give."""

import numpy as np

import simulators
from objectives import Balance, Limit, Match, Maximize, Minimize, Series, Target, WeightedSum

SEEDS = (0, 4_000_000_007)
_ROOM = {"size": 20, "door_width": 6, "n_active": 120, "n_passive": 120, "duration": 40}
_PLACED = {"size": 3, "door_width": 1, "n_active": 2, "n_passive": 1, "duration": 5}
_PLACED |= {"active_positions": [[1, 1], [3, 1]], "passive_positions": [[2, 2]]}
_SEIRS = {"latent_period": 2, "immunity_period": 8, "fatal_share": 0.1}
_GLOBE = {"n_agents": 3000, "infection_distance": 0.05, "duration": 15}
_FLOCK = {"n_agents": 12, "duration": 120, "targets": [[100, 100]]}

SETTINGS = {
    "planet": {
        "defaults": {},
        "large epidemic": {"infection_distance": 0.03, "mobility_theta": 0.02, "duration": 10},
        "still": _GLOBE | {"mobility_theta": 0, "mobility_phi": 0, "output_times": [0, 2.55, 15]},
        "seirs": _GLOBE | _SEIRS,
        "sis": _GLOBE | {"immunity_period": 0, "dt": 0.25, "snapshots": 3},
        "vaccination": _GLOBE | {"vaccination_rate": 0.1, "vaccination_start": 2},
        "lockdown": _GLOBE | {"lockdown_start": 2, "lockdown_end": 8, "lockdown_factor": 0.2},
        "zones": _GLOBE | {"forbidden_zones": [[1, 1, 0.5]], "mobility_phi": 0.05},
        "births": _GLOBE | {"maturity": 6, "max_offspring": 2, "offspring_radius": 0.02},
    },
    "sir": {
        f"{method} {name}": {"method": method, **settings}
        for method in ("stochastic", "ode")
        for name, settings in {
            "defaults": {},
            "seirs": _SEIRS | {"reporting_rate": 0.4, "output_times": [0, 3.5, 40, 100]},
            "sis": {"immunity_period": 0, "beta": 0.3},
            "large": {"population": 1e8},
            "large seirs": _SEIRS | {"population": 1e6, "reporting_rate": 0.4},
        }.items()
    },
    "swarm": {
        "defaults": {"duration": 50},
        "near target": _FLOCK | {"snapshots": 3},
        "arrived interact": _FLOCK | {"arrived_interact": True, "dt": 0.1},
        "three dimensions": {
            "targets": [[30, 30, 30], [-40, 0, 10]],
            "obstacles": [[15, 15, 14]],
            "starts": [[0, 0, 0], [3, 1, 0], [-5, 2, 4]],
            "duration": 60,
        },
    },
    "lattice": {
        "defaults": {"duration": 10},
        "any neighbour": _ROOM | {"conversion": "any", "visibility": 5, "snapshots": 2},
        "placed": _PLACED | {"drift": 0.3, "output_times": [1, 5]},
    },
    "sde": {
        "defaults": {},
        "any neighbour": _ROOM | {"conversion": "any", "visibility": 5, "snapshots": 2},
        "jumps": _ROOM | {"jump_rate": 0.2, "repulsion": 0.5, "parcel_mass": 1, "dt": 1},
        "obstacles": _ROOM | {"obstacles": [[5, 10, 12, 14]]},
        "placed": _PLACED,
    },
    "service": {
        "defaults": {},
        "diffusion": {"method": "diffusion", "arrival_rate": 2.9, "capacity": 20, "duration": 50},
        "burn-in": {"burn_in": 20, "initial_length": 4, "output_times": [0, 10, 500]},
    },
    "queue": {
        "defaults": {},
        "regular": {"crowd": "regular", "n_people": 60, "snapshots": 2},
        "walls": {"separator": "wall", "service_time": 2, "n_people": 60, "lane_length": 20},
    },
}


def model_outputs(model, settings):
    """For each seed, a record of each output."""
    outputs = [simulators.get(model).simulate(settings, seed) for seed in SEEDS]
    return [{name: _record(value) for name, value in output.items()} for output in outputs]


def _record(value):
    """The type, the shape, and sums that change if any entry changes or moves."""
    array = np.asarray(value)
    entries = array.astype(float).ravel()
    finite = np.where(np.isfinite(entries), entries, -1.0)
    weights = np.sqrt(np.arange(2, len(entries) + 2))
    return [array.dtype.kind, list(array.shape), float(finite.sum()), float(finite @ weights)]


def objectives():
    """Objectives by name. A folder resumes only if its objective's records stay as they were."""
    counts = Series([1, 2, 4, 5], [3, 5, 11, 14], "cases")
    dated = Series(["2020-03-02", "2020-03-03", "2020-03-04"], [2, np.nan, 4])
    losses = ("sse", "rmse", "mae", "sqrt", "log", "poisson", "energy", "synthetic")
    return {
        **{loss: Match({"total": counts}, loss=loss) for loss in losses},
        "negative_binomial": Match({"total": counts}, loss="negative_binomial", dispersion="k"),
        "by costs": Match({"total": counts}, loss="mae", average="costs"),
        "cumulative": Match({"total": counts}, loss="poisson", measure="cumulative"),
        "dated": Match({"total": dated}, origin="2020-03-01", measure="counts", reporting="share"),
        "by position": Match({"row": [1, 2, 4]}, weights=2),
        "target": Target("peak", 3, scale=2),
        "target of the mean": Target("peak", 3, average="outputs"),
        "balance": Balance("peak", "total"),
        "sum": WeightedSum([(1, Minimize("peak")), (2, Maximize("total")), (3, Limit("peak", 1))]),
    }


def objective_records(objective):
    """Its description, and the summary of one output, as a folder stores them."""
    time = np.arange(7.0)
    output = {"time": time, "total": time**1.5, "peak": 4.5, "row": [1.0, 2.5, 3.0]}
    if objective.times is None:
        del output["time"]
    summary = objective.summarize(output, {"k": 5.0, "share": 0.5})
    return {"describe": objective.describe(), "summary": summary.tolist()}
