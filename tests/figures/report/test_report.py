"""The report, in real Chromium. The `page` fixture fails a test on any console error or outside request."""

import shlex
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import wakeline
from abm.basics.wording import dollars
from figures.report.reproduce import full_command, python_call
from tests.builders import build
from tests.figures.samples import NAMES, TITLE, compare_quickly

COLOURS_IN = """image => {
  const canvas = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
  canvas.drawImage(image, 0, 0);
  return new Set(new Uint32Array(canvas.getImageData(0, 0, image.naturalWidth, image.naturalHeight).data.buffer)).size;
}"""


@pytest.fixture(scope="module")
def region_folder(region, tmp_path_factory):
    folder = tmp_path_factory.mktemp("region")
    wakeline.save_results(region, folder, command="wakeline run --set seasons=6 --policy horizon")
    return folder


@pytest.fixture
def open_report(page):
    """Serve a results folder on localhost, and open its report. The page may ask for nothing else."""
    servers, requests = [], []
    page.on("request", lambda request: requests.append(request.url))

    def open_folder(folder):
        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)))
        threading.Thread(target=servers[-1].serve_forever, args=[0.02], daemon=True).start()
        page.goto(f"http://127.0.0.1:{servers[-1].server_port}/report.html")
        return page

    yield open_folder
    for server in servers:
        server.shutdown()
        server.server_close()
    assert [url for url in requests if not url.startswith("data:") and not url.endswith("/report.html")] == []


def column(page, title):
    position = page.locator("#lake-table th").all_inner_texts().index(title)
    return page.locator(f"#lake-table td:nth-child({position + 1})").all_inner_texts()


def sort_by(page, title):
    page.locator("#lake-table th").get_by_text(title, exact=True).click()


def test_the_report_leads_with_the_answer_and_draws_its_figures(open_report, region, region_folder):
    page, gain = open_report(region_folder), region.policies["horizon"].gain
    assert page.inner_text("h1") == "Fees pay off, and “horizon” does best"
    assert all(dollars(amount) in page.inner_text("#headline") for amount in (gain.mean, gain.low, gain.high))
    figures = page.locator("figure").evaluate_all("figures => figures.map(figure => figure.id)")
    assert set(figures) == {"spread", *(path.stem for path in region_folder.glob("*.png"))}
    assert min(image.evaluate(COLOURS_IN) for image in page.locator("figure img").all()) > 30
    assert page.inner_text("#command").endswith("--policy horizon --engine fast --replicates 200 --seed 0")
    assert page.locator(".settings tr", has_text="Boating seasons").locator("td").first.inner_text() == "6"
    assert page.locator("nav a").evaluate_all("links => links.every(link => document.querySelector(link.hash))")
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_the_lake_table_sorts_pages_and_searches(open_report, region, region_folder):
    page, lakes = open_report(region_folder), region.policies["none"].lakes()
    risks = lakes.query("invaded_at_start == 0")["realized"].sort_values(ascending=False)
    assert column(page, "Risk with no fee") == [f"{risk:.1%}" for risk in risks[:25]]
    sort_by(page, "Lake")
    assert column(page, "Lake") == sorted(lakes["name"])[:25]
    page.click("#lake-next")
    assert column(page, "Lake") == sorted(lakes["name"])[25:]
    assert page.is_disabled("#lake-next")
    sort_by(page, "Homes")
    assert column(page, "Homes") == [f"{homes:,.0f}" for homes in sorted(region.scenario.homes, reverse=True)[:25]]
    sort_by(page, "Homes")
    assert column(page, "Homes")[0] == f"{region.scenario.homes.min():,.0f}"

    lake = next(region.policies["horizon"].lakes().query("invaded_at_start == 0").itertuples())
    page.fill("#lake-search", lake.name.upper())
    assert column(page, "Risk with horizon") == [f"{lake.realized:.1%}"]
    assert column(page, "Fee in season\xa01") == [f"${lake.first_fee:.2f}"]
    page.select_option("#lake-policy", "no fee")
    assert "Risk with horizon" not in page.inner_text("#lake-table")
    page.fill("#lake-search", "no such water")
    assert (column(page, "Lake"), page.inner_text("#lake-count")) == ([], "No lake matches")


def test_awkward_names_show_as_text(open_report, awkward_folder):
    page = open_report(awkward_folder)
    assert page.title() == f"{TITLE}: wakeline report"
    assert sorted(column(page, "Lake")) == sorted(NAMES)
    assert page.inner_text(".featured b") == "<i>$p^$"
    assert page.locator("script").count() == 2
    sort_by(page, "Fee in season\xa01")
    assert column(page, "Fee in season\xa01")[:2] == ["closed", "$4.00"]
    assert column(page, "Inspected in season\xa01")[:2] == ["0.0%", "25.0%"]
    for typed, found in (("malle", "Mällé Lac"), ("$x^", "$x^$"), ("007", "<script>")):
        page.fill("#lake-search", typed)
        assert column(page, "Lake") == [found]


def test_a_tie_is_not_called_a_win_and_a_rule_has_no_forecast(open_report, tmp_path):
    def charge_invaded(season, invaded):
        return 60.0 * invaded

    scenario = build({"damages.per_home": 3000, "assumed": ["spread.pickup"]})
    wakeline.save_results(compare_quickly(scenario, {"one": charge_invaded, "two": charge_invaded}, 200), tmp_path)
    page = open_report(tmp_path)
    assert page.inner_text("h1") == "Fees pay off, and “one” is among the best"
    assert "Its forecast" not in page.inner_text("#lake-table")
    assert "Assumed, not measured: spread.pickup" in page.inner_text("header")


def test_the_python_in_the_report_reproduces_the_results(tmp_path, monkeypatch):
    scenario = wakeline.load("three-lakes", {"seasons": 2})
    first = compare_quickly(scenario, {"flat": "flat", "horizon": wakeline.Schedule.of(scenario, 7)})
    wakeline.write_fees(first.policies["horizon"].policy.schedule, scenario, tmp_path / "fees-horizon.csv")
    monkeypatch.chdir(tmp_path)
    code, names = python_call(first), {}
    exec(code, names)
    assert "wakeline.load('three-lakes', {'seasons': 2})" in code
    assert names["comparison"].table().equals(first.table())


def test_the_command_spells_out_what_was_left_to_defaults(region):
    command = full_command(region, "wakeline run 'my lakes.toml' --precision 50 --seed=0")
    assert shlex.split(command)[2:] == ["my lakes.toml", "--engine", "fast", "--replicates", "200", "--seed", "0"]
