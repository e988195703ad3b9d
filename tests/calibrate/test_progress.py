import sys
from types import SimpleNamespace

import calibrate
from calibrate.runtime.progress import progress_bar
from objectives import Match, Series


def test_a_notebook_gets_an_escaped_bar_that_is_gone_at_the_end(monkeypatch, recwarn):
    shown = []
    handle = SimpleNamespace(update=lambda bundle, raw: shown.append(bundle))
    ipython = SimpleNamespace(
        get_ipython=lambda: SimpleNamespace(kernel=object()),
        display=SimpleNamespace(display=lambda bundle, **options: handle),
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    with progress_bar(2000, "simulations", wanted=True) as advance:
        advance(1500, "<b>search")
    bar = '<progress value="1500" max="2000"></progress> 1,500/2,000 simulations: &lt;b&gt;search'
    assert [bundle.get("text/html") for bundle in shown] == [bar, None]
    assert not recwarn


def test_how_the_data_were_read_is_said_once_for_each_objective(capsys):
    def times_told(match, progress=True):
        def model(params, seed):
            return {"time": [0, 3], "y": [0, params["x"]]}

        calibrate.sweep(model, {"x": (0, 1)}, match, design="random", points=2, progress=progress)
        return capsys.readouterr().err.count("Read y: 3 rows")

    first, second = (Match({"y": Series([1, 2, 3], [2, 4, 6])}) for _ in range(2))
    assert times_told(first, progress=False) == 0
    assert [times_told(match) for match in (first, first, second, first)] == [1, 0, 1, 0]
