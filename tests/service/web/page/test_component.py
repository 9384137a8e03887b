"""One farm with two hours of history: a load cell that fails, a mooring line, and names that are hostile."""

import csv
import re
import time
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.support.browser import DESK, PHONE, button, refresh, serious_faults, sign_in
from tests.support.daemon import LINE, ONE_WEC, Daemon, command
from tests.support.servers import Mosquitto
from tests.support.streams import steady
from tests.support.waiting import until

ODD = '=<img src=x onerror=alert(1)> 50% & "co"'
ODD_SCREW = f"#/{quote(ODD, safe='')}/screw%2F1"


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    directory = tmp_path_factory.mktemp("farm")
    with Mosquitto(directory) as broker, Daemon(directory, broker.url) as daemon:
        daemon.configure(wecs=ONE_WEC + LINE + ONE_WEC.replace('"wec-01"', f"'{ODD}'")).start()
        simulate = ("simulate", "--config", daemon.config, "--wecs", 1, "--speed", 0, "--sample-rate", 5)
        for more in (("--duration", "20min", "--fault", "half-gain"), ("--duration", 200, "--model", "mooring")):
            assert (done := command(*simulate, *more)).returncode == 0, done.stderr
        daemon.start_time = start = time.time() // 60 * 60 - 3600
        minutes = [steady(60, force=680e3, rate=1, temperature_c=20 + n) | {"time": start + 60 * n} for n in range(30)]
        broker.publish(f"shm/v1/{ODD}/screw/1/samples", [ODD.encode(), *minutes])
        broker.publish(f"shm/v1/{ODD}/screw/2/samples", [steady(**{ODD: 1}) | {"time": start}])
        until(lambda: daemon.get("/api/v1/status")["wecs"][1]["screws"][1]["samples"])
        until(lambda: "sensor_fault" in daemon.alarms())
        yield daemon


def exported(page):
    with page.expect_download() as download:
        button(page, "Export CSV").click()
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def test_a_sensor_fault_leads_to_a_correction_with_a_preview(farm, page):
    def corrections():
        return farm.get("/api/v1/corrections")["corrections"]

    before = farm.screw()
    page.goto(f"{farm.url}/#/wec-01/screw%2F1")
    expect(page.locator("#trends .legend")).to_contain_text("Suspect")
    button(page.locator(".incident", has_text="Sensor in doubt"), "Correct…").click()
    sign_in(page, farm)
    page.get_by_label("What was the matter?").select_option("force_factor")
    page.get_by_role("spinbutton").fill("3")
    page.get_by_label("Reason").fill("half gain")
    button(page, "Preview").click()
    expect(page.locator("#preview")).to_be_visible()
    page.get_by_role("spinbutton").fill("2")  # What was previewed no longer holds.
    button(page, "Preview").dblclick(delay=100)
    expected = before["damage"] + (2**3 - 1) * before["suspect_damage"]
    assert float(page.locator("#preview b").inner_text().split()[0]) == pytest.approx(100 * expected, rel=1e-3)
    assert corrections() == []

    button(page, "Apply the correction").click()
    expect(page.locator("#corrections")).to_contain_text("Watch: half gain")
    expect(page.locator("#trends .legend")).to_contain_text("Corrected")
    assert farm.screw()["damage"] == pytest.approx(expected)
    for name in ("Undo…", "Preview", "Undo it"):
        button(page, name).click()
    expect(page.locator("#suspect")).to_be_visible()
    assert (farm.screw()["damage"], page.errors) == (pytest.approx(before["damage"]), [])


def test_trends_have_a_cursor_and_a_zoom_that_lasts_and_are_exported(farm, page):
    page.goto(f"{farm.url}/{ODD_SCREW}")
    # 18,000 revolutions at half the rating.
    expect(page.locator('[data-figure="Life used"] > b')).to_have_text("0.225 %")
    chart = page.locator("#trends .chart", has_text="Nut temperature")
    chart.locator(".plot").press("End")
    expect(chart.locator(".reading")).to_contain_text("mean 49 °C")
    expect(page.locator("#trends .legend")).to_contain_text("Critical alarm")
    rows = [row for row in exported(page) if row["signal"] == "temperature"]
    assert [float(row["mean"]) for row in rows] == list(range(20, 50))
    assert {row["wec"] for row in rows} == {f"'{ODD}"}

    chart.scroll_into_view_if_needed()
    box = chart.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 100.5 / 120, box["y"] + 20)  # Two hours are shown.
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 109.5 / 120, box["y"] + 20, steps=3)
    page.mouse.up()
    span = page.locator("#trends header .note")
    expect(span).to_contain_text(time.strftime("%H:%M to", time.gmtime(farm.start_time + 600)))
    scrolled = page.evaluate("scrollY")
    with page.expect_response(re.compile("page/trends")):
        refresh(page)
    assert page.evaluate("scrollY") == scrolled > 0
    assert [float(row["mean"]) for row in exported(page) if row["signal"] == "temperature"] == list(range(30, 40))
    assert page.errors == []


def test_hostile_text_stays_text(farm, page):
    page.goto(farm.url)
    page.locator(".tile", has_text=ODD).click()
    expect(page.locator("h1")).to_have_text(ODD)
    button(page, f"Acknowledge: Overload on {ODD}").click()
    sign_in(page, farm, ODD)
    page.get_by_label("Note").fill(f"@{ODD}\n")
    page.keyboard.press("Enter")
    expect(page.locator(".incident.acknowledged")).to_contain_text(f"Acknowledged by {ODD} on")
    assert page.locator("img").count() == 0
    page.get_by_role("link", name="Past incidents").click()
    (event,) = [row for row in exported(page) if row["event"] == "acknowledged"]
    assert (event["by"], event["reason"].strip()) == (f"'{ODD}", f"'@{ODD}")
    page.keyboard.press("c")
    expect(page.locator("#refused .payload")).to_have_text(ODD)
    assert (page.locator("img").count(), page.errors) == (0, [])


def test_every_view_fits_both_screens_and_has_no_serious_fault_of_accessibility(farm, page):
    views = {
        "#/": "#services tbody",
        "#/wec-01": ".limits",
        f"#/{quote(ODD, safe='')}": ".limits .critical-text",
        "#/wec-01/screw%2F1": "#load-spectrum canvas",
        "#/wec-01/channel%2Fline-1": "#spectrum canvas",
        "#incidents?show=history": "tbody",
        "#connections": "#refused",
        "#incidents": ".incident",
    }

    def check(name):
        for theme, size in (
            (("dark", DESK), ("light", PHONE)) if len(checked) % 2 else (("light", DESK), ("dark", PHONE))
        ):
            page.emulate_media(color_scheme=theme)
            page.set_viewport_size(size)
            expect(page.locator("html")).to_have_attribute("data-theme", theme)
            assert serious_faults(page) == [], (name, theme)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], name
        checked.append(name)

    checked = []
    for address, last_to_come in views.items():
        page.goto(f"{farm.url}/{address}")
        expect(page.locator(last_to_come).first).to_be_visible()
        page.evaluate("document.querySelector('details')?.setAttribute('open', '')")
        check(address)
    button(page, "Correct…").first.click()
    expect(page.get_by_label("Your name")).to_be_visible()
    check("sign-in")
    sign_in(page, farm)
    page.get_by_label("Reason").fill("a trial")
    button(page, "Preview").click()
    expect(page.locator("#preview")).to_be_visible()
    check("correction")
    assert page.errors == []
