"""Built-in models and objectives give what they gave in the release."""

import json

import pytest

from tests.release import outputs

ROUNDING = 1e-10  # another processor may fuse or reorder operations


@pytest.mark.parametrize("model", outputs.SETTINGS)
def test_a_model_gives_the_same_for_each_seed(model, pinned):
    for case, settings in outputs.SETTINGS[model].items():
        released = pinned["model_outputs"][f"{model}: {case}"]
        for old, now in zip(released, outputs.model_outputs(model, settings), strict=True):
            for name, (kind, shape, *sums) in old.items():
                assert now[name][:2] == [kind, shape], (case, name)
                assert now[name][2:] == pytest.approx(sums, rel=ROUNDING), (case, name)


def test_objectives_describe_themselves_and_summarise_as_they_did(pinned):
    for name, objective in outputs.objectives().items():
        old, now = pinned["objectives"][name], outputs.objective_records(objective)
        assert json.loads(json.dumps(now["describe"])) == old["describe"], name
        assert now["summary"] == pytest.approx(old["summary"], rel=ROUNDING), name
