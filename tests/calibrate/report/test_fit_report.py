import shutil

import numpy as np
import pytest
from matplotlib.dates import ConciseDateFormatter

import calibrate
import objectives

MARKUP = "<script>document.title='run'</script> $x^$"
DATES = np.arange("2024-03-01", "2024-03-21", dtype="datetime64[D]")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    def model(params, seed):
        if params["rate"] > 0.5:
            raise ValueError(MARKUP)
        time = np.arange(20)
        mean = params[MARKUP] * np.exp(-params["rate"] * time)
        return {"time": time, "cases": np.random.default_rng(seed).poisson(mean)}

    data = objectives.Series(DATES, model({MARKUP: 100, "rate": 0.2}, 1)["cases"])
    ranges = {
        MARKUP: (10, 300),
        "rate": calibrate.Real(0.01, 1, log=True),
        "kind": calibrate.Choice(["plain", "<b>bold</b>"]),
    }
    out = tmp_path_factory.mktemp("run")
    calibrate.fit(model, ranges, objectives.Match({"cases": data}), budget=600, out=out)
    return out


def test_the_answer_and_warnings_lead_and_text_stays_text(folder):
    page, result = (folder / "report.html").read_text("utf-8"), calibrate.load(folder)
    assert page.index("fresh seeds") < page.index("kind has no effect") < page.index("<img")
    for html in (page, result._repr_html_()):
        assert "&lt;script&gt;" in html
        assert "<script" not in html
        assert "<b>" not in html


def test_the_plots_are_figures_with_names_and_dates(folder):
    figures = calibrate.load(folder).figures()
    assert {"fit of cases", "residuals of cases", "progress", "cost against rate"} < set(figures)
    assert all(f.axes[0].get_xlabel() and f.axes[0].get_ylabel() for f in figures.values())
    dates = figures["fit of cases"].axes[0].xaxis.get_major_formatter()
    assert isinstance(dates, ConciseDateFormatter)
    assert figures["progress"]._repr_png_().startswith(b"\x89PNG")


def test_an_unfinished_run_has_a_report_and_no_answer_file(tmp_path):
    calls = iter(range(100))

    def model(params, seed):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return params["x"] + seed % 7 - 3

    with pytest.raises(KeyboardInterrupt):
        calibrate.fit(model, {"x": (0, 1)}, budget=400, out=tmp_path)
    calibrate.load(tmp_path).save(tmp_path)
    assert "has not finished" in (tmp_path / "report.html").read_text("utf-8")
    assert not (tmp_path / "best.json").exists()


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on the PATH")
def test_a_browser_shows_it_on_a_desktop_and_a_phone(folder):
    from playwright.sync_api import sync_playwright

    address, requests, complaints = (folder / "report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for width in (1280, 375):
            page = browser.new_page(viewport={"width": width, "height": 800})
            page.on("request", lambda request: requests.append(request.url))
            page.on("console", lambda message: complaints.append(message.text))
            page.goto(address)
            widths = page.evaluate("[...document.images].map(i => i.naturalWidth && i.width)")
            assert len(widths) >= 7
            assert min(widths) > 250
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert MARKUP in page.inner_text("table")
            assert page.title() == "Fit of model"
    assert {url for url in requests if not url.startswith("data:")} == {address}
    assert complaints == []
