import sys
from types import SimpleNamespace

from calibrate.runtime.progress import progress_bar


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
