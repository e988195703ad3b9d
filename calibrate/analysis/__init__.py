"""What can be said of a fit's answer beyond its cost."""


def analysis_share(plan, funds, deterministic):
    return int(funds * (0.08 if plan.objective.observed() else 0.03))


def analyse(model, winner, rivals, allowance, exhausted):
    return {"warnings": []}
