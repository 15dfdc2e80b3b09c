"""The app, in a real browser and through its server."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import ClassVar

import pytest
from playwright.sync_api import expect, sync_playwright

import natality as nt
from natality.app.controls import rule_controls
from natality.app.form import Form, Refusal, form_of, scenario_of
from natality.model.rules.base import Rule
from natality.model.rules.registry import RULE_TYPES
from natality.strict import Share

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def port():
    command = [
        sys.executable,
        "-m",
        "natality",
        "app",
        "--port",
        "0",
        "--no-browser",
        "--years",
        "30",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield int(re.search(r"127\.0\.0\.1:(\d+)", server.stdout.readline())[1])
        finally:
            server.send_signal(signal.SIGINT)


@pytest.fixture
def page(port):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not browser:
        (pytest.fail if os.environ.get("NATALITY_REQUIRE_DATA") else pytest.skip)("no Chromium")
    expect.set_options(timeout=180_000)
    with (
        sync_playwright() as driver,
        closing(driver.chromium.launch(executable_path=browser)) as chromium,
    ):
        page, problems = chromium.new_page(), []
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda each: (
                re.match(f"(blob:)?http://127.0.0.1:{port}/|data:", each.url)
                or problems.append(each.url)
            ),
        )
        page.goto(f"http://127.0.0.1:{port}/")
        yield page
        assert not problems


def test_a_user_explores_validates_and_takes_the_scenario_home(shared, page, cli):
    page.get_by_label("Population", exact=True).select_option("japan-2000")
    page.get_by_label("Add a rule").select_option("delay")
    shown = page.locator("#numbers tr:nth-child(2) td:nth-child(2)")
    for years in (4, 7.5):
        if years != 4:
            page.get_by_role("slider", name="Years").fill(str(years))
        expected = nt.project(nt.Scenario(data="japan-2000", years=30, rules=[nt.Delay(years)]))
        expect(shown).to_have_text(f"{expected.table['population'].iloc[-1] / 1e6:#.4g} million")
    expect(page.locator("#state")).to_have_text("Solved from the model's equations.")
    assert page.locator("#figures img").count() == 4

    before, field = shown.inner_text(), page.locator("#rule-0-years")
    field.fill("-1")
    expect(page.locator("[data-key=years] .error")).to_contain_text("greater than or equal to 0")
    page.reload()
    expect(field).to_have_value("-1")
    field.fill("7.5")
    expect(shown).to_have_text(before)

    page.get_by_label("Name").fill("<b>Mine</b>")
    page.get_by_role("button", name="Simulate and validate").click()
    expect(page.locator("#run")).to_contain_text("Validation passed")
    for what, file in [("scenario", "mine.toml"), ("report", "mine.html")]:
        with page.expect_download(timeout=120_000) as download:
            page.get_by_role("button", name=f"Download the {what}").click()
        download.value.save_as(Path.cwd() / file)
    assert "Validation passed" in Path("mine.html").read_text()
    assert "<b>Mine" not in Path("mine.html").read_text()
    assert cli("project", "mine.toml", "--out", "out", "--no-report").code == 0
    assert nt.load("out").table.equals(expected.table)

    page.get_by_label("Years ahead").fill("400")
    page.get_by_role("button", name="Simulate and validate").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#run")).to_have_text("Cancelled.")
    page.get_by_role("button", name="Remove Delay").click()
    expect(page.locator(".rule")).to_have_count(0)


def test_the_server_answers_only_its_own_page(port, cli):
    def ask(body="{}", path="/start", **headers):
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("POST", path, body, {"Content-Type": "application/json"} | headers)
            response = connection.getresponse()
            return response.status, response.read()

    status, body = ask(Origin=f"http://127.0.0.1:{port}")
    assert status == 200
    assert ask(Host=f"elsewhere.example:{port}")[0] == 403
    assert ask(Origin="http://elsewhere.example")[0] == ask(Origin="null")[0] == 403
    assert ask(**{"Content-Type": "text/plain"})[0] == 415
    assert ask("[1", "/preview")[0] == 400
    form = json.loads(body)["form"] | {"data": str(EXAMPLES / "island")}
    assert json.loads(ask(json.dumps(form), "/preview")[1])["error"]["key"] == "data"
    assert "Give another with --port" in cli("app", "--port", port, "--no-browser").err


@pytest.mark.parametrize(
    "file",
    [
        path
        for path in sorted(EXAMPLES.glob("**/*.toml"))
        if path.stem not in ("dataset", "own_rule")
    ],
    ids=lambda path: path.stem,
)
def test_every_example_passes_through_the_form_unchanged(file):
    scenario = nt.Scenario.load(file)
    assert scenario_of(form_of(scenario), scenario).to_toml() == scenario.to_toml()


def form_with(kind, **values):
    return Form(name="", data="demo", start="", years="5", rules=[{"type": kind, "values": values}])


def test_every_rule_starts_valid_and_its_sliders_stay_so():
    for kind, about in rule_controls().items():
        if about["can_be_added"] and kind != "move":
            first = {each["key"]: each["first"] for each in about["controls"]}
            assert scenario_of(form_with(kind, **first), nt.Scenario()).rules[0].type == kind
            main = about["controls"][0]
            for end in ("min", "max") if main["is_main"] and "slider" in main else ():
                scenario_of(
                    form_with(kind, **first | {main["key"]: str(main["slider"][end])}),
                    nt.Scenario(),
                )


def test_a_new_rule_gets_its_controls_from_its_definition(monkeypatch):
    class Tax(Rule):
        """A tax on children."""

        type: ClassVar[str] = "tax"
        rate: Share

    monkeypatch.setitem(RULE_TYPES, "tax", Tax)
    about = rule_controls()["tax"]
    assert about["help"] == "A tax on children."
    assert about["controls"][0]["slider"] == {"min": 0, "max": 1, "step": 0.01, "value": 0.5}


@pytest.mark.parametrize(
    ("kind", "values", "key"),
    [
        ("delay", {"years": "4,5"}, "years"),
        ("delay", {"years": "__import__('os')"}, "years"),
        ("delay", {"years": "4", "from": "2000", "until": "1990"}, "until"),
        ("scale", {"factor": "2", "age": "[30, 20]"}, "age"),
        ("move", {"rate": "0.1"}, "to"),
        ("scale", {"factor": "2", "group": "town"}, ""),
        ("own", {"name": "anything"}, None),
    ],
)
def test_bad_input_names_its_control(kind, values, key):
    with pytest.raises(Refusal) as refusal:
        scenario_of(form_with(kind, **values), nt.Scenario())
    assert refusal.value.place["key"] == (key or "")
    assert refusal.value.place["rule"] == (None if key is None else 0)
