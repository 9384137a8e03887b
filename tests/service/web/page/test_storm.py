"""One farm of 50 WECs in a storm. No test depends on what another has acknowledged."""

import re
import time

import pytest
from playwright.sync_api import expect

from tests.support.browser import DESK, PHONE, button, refresh, sign_in
from tests.support.daemon import ONE_WEC, Daemon
from tests.support.servers import Mosquitto
from tests.support.streams import steady
from tests.support.waiting import until

WECS = [f"wec-{number:02d}" for number in range(1, 51)]


@pytest.fixture(scope="module")
def storm(tmp_path_factory):
    """Every WEC overspeeds, and then a nut of wec-48 gets hot."""
    directory = tmp_path_factory.mktemp("storm")
    with Mosquitto(directory) as broker, Daemon(directory, broker.url) as daemon:
        wecs = "".join(ONE_WEC.replace("wec-01", wec) for wec in WECS)
        daemon.configure('[alarms]\nno_data_after = "1 h"', wecs=wecs).start()
        now = time.time()
        for wec in WECS:
            broker.publish(f"shm/v1/{wec}/pto/samples", [steady(rpm=1200) | {"time": now - 2}])
        broker.publish("shm/v1/wec-48/screw/3/samples", [steady(temperature_c=140) | {"time": now - 1}])
        until(lambda: len(daemon.get("/api/v1/alarms")["alarms"]) == 50 * 8 + 1)
        yield daemon


def states(daemon, *wecs):
    return [daemon.get(f"/api/v1/incidents?wec={wec}")["incidents"][0]["state"] for wec in wecs]


def test_the_hot_nut_is_on_the_first_screen_of_a_desk_and_a_phone(storm, page):
    page.goto(storm.url)
    for size in (DESK, PHONE):
        page.set_viewport_size(size)
        first = page.locator("#urgent .incident").first
        expect(first).to_contain_text(
            re.compile(r"Nut too hot wec-48.*Critical, new.*140\s°C against a limit of 70\s°C")
        )
        expect(first).to_be_in_viewport(ratio=1)
        expect(page.locator("#strip")).to_contain_text("Nut too hot on wec-48")
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    page.set_viewport_size(DESK)
    expect(page.locator(".tile b")).to_have_text(WECS)
    expect(page.locator(".tile").last).to_be_in_viewport(ratio=1)
    expect(page.locator("#services tbody tr").first).to_be_in_viewport(ratio=1)
    waiting = storm.get("/api/v1/incidents")["counts"]["unacknowledged"]
    expect(page).to_have_title(f"({waiting}) Farm · shm-daemon")
    assert page.errors == []


def test_one_overspeed_is_one_incident_with_its_alarms_and_waveform(storm, page):
    page.goto(f"{storm.url}/#/wec-07")
    expect(page.locator(".incident h3")).to_have_text(["Overspeed wec-07"])
    expect(page.locator("#verdict")).to_contain_text("Overspeed on screws 1, 2, 3 and 4: raise the PTO's damping")
    expect(page.locator("#service .date")).to_contain_text("provisional")
    speeds = page.get_by_role("row", name="Rotational speed").get_by_role("cell")
    expect(speeds).to_have_text(["1,200rpmcritical"] * 4)
    page.get_by_text("8 alarms", exact=True).click()
    expect(page.locator(".incident details li")).to_have_count(8)
    button(page, "Waveform").first.click()
    expect(page.locator("dialog canvas")).to_have_count(2)
    assert page.errors == []


def test_incidents_of_many_wecs_are_acknowledged_and_shelved_at_once(storm, page):
    page.goto(f"{storm.url}/#incidents")
    page.get_by_role("searchbox").fill("overspeed wec-1")
    expect(page.locator(".incident")).to_have_count(10)
    page.get_by_label("Select all shown").check()
    page.get_by_label("Select Overspeed on wec-19").uncheck()
    button(page, "Acknowledge selected").click()
    expect(page.get_by_role("dialog")).to_contain_text(str(storm.state / "token"))
    sign_in(page, storm)
    button(page.get_by_role("dialog", name="Acknowledge 9 incidents"), "Acknowledge").click()
    expect(page.locator(".incident.acknowledged")).to_have_count(9)
    assert states(storm, *WECS[8:20]) == ["active", *["acknowledged"] * 9, "active", "active"]

    page.reload()  # The filter and the sign-in outlast it.
    for wec in ("wec-18", "wec-19"):
        page.get_by_label(f"Select Overspeed on {wec}").check()
    button(page, "Shelve selected").click()
    page.get_by_label("Reason").fill("sea trial")
    button(page.get_by_role("dialog"), "Shelve").click()
    expect(page.locator(".incident.shelved")).to_have_count(2)
    assert states(storm, "wec-18", "wec-19") == ["shelved"] * 2
    button(page, "History").click()
    expect(page.get_by_role("row").filter(has_text="By Watch. sea trial")).to_have_count(2)
    assert page.errors == []


def test_the_keyboard_alone_will_do_and_a_refresh_takes_nothing_from_it(storm, page):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    def after_a_refresh():
        with page.expect_response(re.compile("api/v1/incidents")) as answer:
            refresh(page)
        answer.value.finished()

    page.goto(storm.url)
    expect(page.locator(".tile")).to_have_count(50)
    press("a")
    sign_in(page, storm)
    expect(page.get_by_role("dialog")).to_contain_text("Nut too hot on wec-48")
    press("Escape", "i")
    expect(page.get_by_role("searchbox")).to_be_visible()
    press("/")
    page.keyboard.type("wec-33")
    expect(page.locator(".incident")).to_have_count(1)
    expect(page.get_by_role("searchbox")).to_be_focused()
    press(*["Tab"] * 8)
    expect(button(page, "Acknowledge: Overspeed on wec-33")).to_be_focused()
    page.evaluate("getSelection().selectAllChildren(document.querySelector('.advice'))")
    after_a_refresh()
    expect(button(page, "Acknowledge: Overspeed on wec-33")).to_be_focused()
    assert page.evaluate("String(getSelection())").startswith("Raise")
    press("Enter")
    expect(page.get_by_label("Note")).to_be_focused()
    page.keyboard.type("damping ")
    after_a_refresh()
    page.keyboard.type("raised\n")
    expect(page.locator(".incident")).to_contain_text(re.compile("Acknowledged by Watch .* damping raised"))
    assert states(storm, "wec-48") == ["active"]
