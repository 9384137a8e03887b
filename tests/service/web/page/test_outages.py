"""What the page says when data does not come, or not as it should."""

import re
import time

from playwright.sync_api import expect

from tests.support.browser import button, open_page, refresh
from tests.support.daemon import ONE_WEC
from tests.support.streams import PTO_TOPIC, TOPIC, steady
from tests.support.waiting import until

LIVE = re.compile(r"\bLive\b")


def fresh(**options):
    return steady(**options) | {"time": time.time() - 1}


def test_a_wrong_topic_key_and_unit_and_a_stopped_broker_are_each_explained(daemon, broker, page):
    wecs = "".join(ONE_WEC.replace("01", number) + 'screws = ["1"]\n' for number in ("01", "02", "03"))
    daemon.configure('[alarms]\nno_data_after = "1 s"', wecs=wecs).start()
    page.goto(f"{daemon.url}/#connections")

    def explained(wec, topic, message, words):
        problems = page.locator(f'[data-connection="{wec} screw/1"]').locator(".problem", has_text=re.compile(words))
        until(lambda: broker.publish(topic, [message()]) or refresh(page) or problems.count(), words)

    explained("wec-01", TOPIC.replace("wec", "WEC"), fresh, "WEC-01")
    explained("wec-02", TOPIC.replace("01", "02"), lambda: fresh(temp_c=140), "temp_c.*temperature_c")
    explained("wec-03", TOPIC.replace("01", "03"), lambda: fresh(force=100e6), "unit")
    refresh(page)
    expect(page.get_by_role("navigation", name="Views")).to_contain_text("3 with a problem")
    expect(page.locator("#strays")).to_contain_text(TOPIC)

    row = page.locator('[data-connection="wec-01 screw/1"]')
    row.locator("summary").click()
    topic, payload = row.locator("pre").all_inner_texts()
    broker.publish(topic, [payload.encode()])
    daemon.counted(1)

    broker.stop()
    expect(page.locator("#outages")).to_contain_text(re.compile(f"broker.*{broker.port}"))
    expect(page.get_by_role("list", name="Services")).to_contain_text("Broker down")
    assert page.errors == []


def test_stale_data_never_reads_live(daemon, broker, page):
    def state_is(text):
        refresh(page)
        expect(page.locator(".heading .data-state")).to_contain_text(text)
        assert bool(LIVE.search(page.locator("body").inner_text())) == (text == "Live")

    daemon.start()
    page.goto(f"{daemon.url}/#/wec-01/screw%2F1")
    state_is("No data yet")
    broker.publish(PTO_TOPIC, [steady() | {"time": time.time() - 100}])
    state_is("Stale")
    page.keyboard.press("f")
    expect(page.locator(".tile")).to_contain_text("Stale")
    page.locator(".tile").click()
    broker.publish(PTO_TOPIC, [fresh()])
    state_is("Live")
    expect(page.locator("#strip")).to_have_text("No incidents.")
    assert page.errors == []

    broker.stop()
    state_is(re.compile("Cut off|Stale"))
    expect(page.locator("#strip")).not_to_contain_text("No incidents")
    broker.start()
    daemon.wait_until_ready()
    broker.publish(PTO_TOPIC, [fresh()])
    state_is("Live")
    daemon.kill()
    state_is(re.compile("Cut off|Stale"))
    expect(page.locator("#outages")).to_contain_text("The daemon does not answer")
    expect(page).to_have_title(re.compile("^No contact"))
    daemon.start()
    expect(page.locator("#outages")).to_be_empty()


def test_news_sounds_and_is_never_answered_unseen_and_the_token_is_asked_for_once(daemon, broker, browser):
    token = "a-token-of-some-length"
    daemon.configure(http=f'token = "{token}"\nprotect_reads = true').start()
    page = open_page(browser, http_credentials={"username": "any", "password": token})
    page.add_init_script(
        "window.tones = []; OscillatorNode.prototype.stop = function () { tones.push(this.frequency.value) }"
    )
    page.goto(daemon.url)
    button(page, "Sound").click()
    expect(button(page, "Sound")).to_have_attribute("aria-pressed", "true")
    broker.publish(TOPIC, [fresh(force=600e3)])
    until(lambda: 880 in page.evaluate("tones"), "the tone of a critical incident")

    button(page, "Acknowledge the worst").click()
    page.get_by_label("Your name").fill("Watch")
    expect(page.get_by_label("The daemon's token")).to_have_count(0)
    page.keyboard.press("Enter")
    broker.publish(TOPIC.replace("/1/", "/2/"), [fresh(force=700e3)])  # It comes while the dialog is open.
    refresh(page)
    expect(page.locator("#strip")).to_contain_text("700 kN")
    button(page.get_by_role("dialog"), "Acknowledge").click()
    expect(page.get_by_role("status")).to_contain_text("1 has news since you looked")
    button(page, "Acknowledge the worst").click()
    button(page.get_by_role("dialog"), "Acknowledge").click()
    expect(page.locator("#strip")).to_contain_text("Nothing new")
    assert token not in page.content()
    page.context.close()
