"""The page in headless Chromium. Screenshots are left in each test's temporary folder."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.kafka.hostile import Puppet, proof
from tests.kafka.pipeline import edge, eventually
from tests.web.served import Served, create_verdict_topic, next_ids, record

HOSTILE = "<img src=x onerror=alert(1)></text><script>alert(2)</script>"
PHONE = {"width": 360, "height": 740}


def card(page, query):
    return page.get_by_role("region", name=query, exact=True)


def fits(page, selector) -> bool:
    return page.locator(selector).evaluate("element => element.scrollWidth <= element.clientWidth")


def test_from_empty_to_live_to_a_lie_on_a_real_pipeline(pipeline, page, tmp_path):
    run = pipeline(queries=[{"name": "rings", "kind": "dag"}])
    run.start("verifier")
    served, prover = Served(run), Puppet(run)
    page.goto(served.url)
    expect(page.locator("#headline")).to_have_text("No verdicts yet")
    expect(page.locator("#empty")).to_contain_text("streamverify verifier")
    page.screenshot(path=tmp_path / "empty.png")

    ring = [("a", HOSTILE), (HOSTILE, "b\u202ec"), ("b\u202ec", "a")]
    run.produce([edge(*each) for each in ring], partition=0, timestamp=1_700_000_000_000)
    request = prover.next_request("rings")
    prover.send(proof(request, ring[:2]))
    expect(page.locator("#headline")).to_have_text("Caught lying on rings")
    expect(page.locator("#empty")).to_be_hidden()
    page.screenshot(path=tmp_path / "reject.png")

    prover.send(proof(prover.next_request("rings"), ring))
    prover.close()
    expect(page.locator("#headline")).to_have_text("Every latest answer is verified")
    expect(card(page, "rings").locator(".value")).to_have_text("false")
    card(page, "rings").locator(".value").click()
    expect(page.locator(".cycle .stop")).to_have_count(3)
    assert set(page.locator(".stop title").all_text_contents()) == {"a", HOSTILE, "b\\u202ec"}
    assert page.locator("main, dialog").locator("img, script").count() == 0
    page.screenshot(path=tmp_path / "hostile.png")

    page.set_viewport_size(PHONE)
    page.get_by_text("Names in full").click()
    assert fits(page, "dialog")
    page.screenshot(path=tmp_path / "phone-details.png")
    page.keyboard.press("Escape")
    page.locator("#rejects button").click()
    expect(page.locator("dialog")).to_contain_text("fingerprint mismatch")


def test_values_outcomes_and_unknown_fields_by_keyboard_and_on_a_phone(pipeline, page, tmp_path):
    run = pipeline(init=False)
    create_verdict_topic(run)
    served = Served(run)
    stops = [f"stop-{number}" for number in range(30)]
    served.write(
        record(run.name, "a", value=-2, path=stops),
        record(run.name, "b", value=None, negative_cycle=stops[:12], truncated=True),
        record(run.name, "c", code="check_failed"),
        record(run.name, "d", code="prover_declined", detail=HOSTILE),
        record(run.name, "e", HOSTILE, value=True, odd_cycle=["x"]),
        b"junk",
    )
    page.emulate_media(color_scheme="dark")
    page.goto(served.url)
    expect(page.locator("#headline")).to_have_text("No answer on parts")
    expect(page.locator("#facts")).to_contain_text("1 junk record skipped")
    expect(card(page, HOSTILE).locator("h2")).to_have_text(HOSTILE)
    marks = card(page, "parts").locator(".mark")
    shape = "mark => [mark.offsetHeight, getComputedStyle(mark).borderStyle].join()"
    assert len({marks.nth(place).evaluate(shape) for place in (0, 2, 3)}) == 3

    card(page, "parts").locator(".value").focus()
    page.keyboard.press("Tab")
    exact = Decimal("4611686018.427387903")
    served.write(
        record(run.name, "f", value=exact, tour=stops[:5], bound={"low": 2**62 - 1, "by": [["a", 1]]})
    )
    expect(card(page, "parts").locator(".value")).to_have_text(str(exact))
    expect(marks.nth(3)).to_be_focused()
    assert card(page, "parts").locator(".chart text").all_text_contents() == [str(exact), "-2", "null"]
    high, low = (card(page, "parts").locator(".dot").nth(place).bounding_box()["y"] for place in (1, 0))
    assert high < low
    page.screenshot(path=tmp_path / "dark.png")

    page.keyboard.press("Enter")
    expect(page.locator("dialog blockquote")).to_have_text(HOSTILE)
    page.keyboard.press("Escape")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(page.locator("figcaption")).to_have_text("tour of 5 nodes")
    expect(page.locator("dialog")).to_contain_text("4611686018427387903")
    page.keyboard.press("Escape")
    expect(page).to_have_url(f"{served.url}/")

    page.set_viewport_size(PHONE)
    page.goto(f"{served.url}/#1")
    expect(page.locator("figcaption")).to_have_text("negative cycle of more than 12 nodes")
    page.screenshot(path=tmp_path / "long-cycle.png")
    page.get_by_role("button", name="Earlier").click()
    expect(page.locator(".path .left-out text")).to_have_text("19 more")
    expect(page.locator(".path .stop text").last).to_have_text("stop-29")
    page.screenshot(path=tmp_path / "path.png")
    page.get_by_role("button", name="Close").click()
    assert fits(page, "html")
    page.screenshot(path=tmp_path / "phone.png", full_page=True)

    served.write(record(run.name, "g", end="2020-01-01T00:00:00Z"))
    expect(page.locator("#headline")).to_have_text("Overdue: parts")
    assert served.process.stop() == 0
    expect(page.locator("#link")).to_have_text("Disconnected")
    run.start("serve", "--port", served.port)
    expect(page.locator("#link")).to_have_text("Live")
    page.faults[:] = [fault for fault in page.faults if "net::ERR_CONNECTION" not in fault]


@pytest.mark.long
def test_an_outage_shows_and_is_survived(private_kafka, pipeline_at, page, tmp_path):
    kafka = private_kafka()
    run = pipeline_at(kafka.address, init=False)
    run.produce([record(run.name, "before")], topic=create_verdict_topic(run))
    served = Served(run)
    page.goto(served.url)
    expect(page.locator("#link")).to_have_text("Live")
    with served.feed() as events:
        kafka.stop()
        expect(page.locator("#headline")).to_have_text(re.compile("out of date"))
        page.screenshot(path=tmp_path / "stale.png")
        assert served.get("status")["stale"]
        assert served.ids() == ["before"]
        kafka.start()
        served.write(record(run.name, "after", value=2))
        assert next_ids(events, 1) == ["after"]
    eventually(lambda: not served.get("status")["stale"], "the server to be current")
    expect(card(page, "parts").locator(".value")).to_have_text("2")
