"""Fills Optuna's tables directly, as its `add_trials` takes some 20 ms a trial.

The tables are private to Optuna. All that we know of them is in this file.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, distribution_to_json
from sqlalchemy import Connection, MetaData, select


class Row(NamedTuple):
    """One trial."""

    values: list[float]
    """A choice is its index, for Optuna as for us."""
    cost: float | None
    attributes: dict[str, Any]


def insert_trials(
    connection: Connection,
    study_id: int,
    distributions: dict[str, BaseDistribution],
    rows: Sequence[Row],
) -> None:
    """Add the trials to a study that has none."""
    schema = MetaData()
    schema.reflect(connection)

    def insert(table: str, records: list[dict[str, Any]]) -> None:
        if records:
            connection.execute(schema.tables[table].insert(), records)

    now = datetime.now(UTC).replace(tzinfo=None)
    common = {"study_id": study_id, "datetime_start": now, "datetime_complete": now}
    states = ["FAIL" if row.cost is None else "COMPLETE" for row in rows]
    insert("trials", [{**common, "number": n, "state": state} for n, state in enumerate(states)])
    column = schema.tables["trials"].c
    query = select(column.trial_id).where(column.study_id == study_id).order_by(column.number)

    kinds = {name: distribution_to_json(each) for name, each in distributions.items()}
    params, costs, attributes = [], [], []
    for trial_id, row in zip(connection.scalars(query).all(), rows, strict=True):
        key = {"trial_id": trial_id}
        params += [
            {**key, "param_name": name, "param_value": value, "distribution_json": kinds[name]}
            for name, value in zip(kinds, row.values, strict=True)
        ]
        if row.cost is not None:
            costs.append({**key, "objective": 0, "value": row.cost, "value_type": "FINITE"})
        attributes += [
            {**key, "key": name, "value_json": json.dumps(value)}
            for name, value in row.attributes.items()
        ]
    insert("trial_params", params)
    insert("trial_values", costs)
    insert("trial_user_attributes", attributes)
