"""Warnings, copies and expired proofs on the page and in its API."""

import json
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.web import history
from streamverify_kafka.web.entries import Wanted
from tests.kafka.pipeline import edge, eventually
from tests.kafka.test_readers import dated, delete_before
from tests.web.served import Served, create_verdict_topic, record
from tests.web.test_page import HOSTILE, PHONE, card, fits


def altered(value, **changes):
    return json.dumps(json.loads(value) | changes).encode()


def test_an_accept_with_warnings_is_not_green(pipeline, page, tmp_path):
    run = pipeline(init=False)
    create_verdict_topic(run)
    served = Served(run)
    warnings = [
        {"code": "skipped", "detail": "2 of 9 records were bad"},
        {"code": HOSTILE, "detail": HOSTILE},
    ]
    clean = altered(record(run.name, "clean"), warnings=[], issued="2020-01-01T00:00:02Z")
    released = json.loads(record(run.name, "released", value=3))
    released["window"]["skipped"] = 2
    served.write(
        clean, record(run.name, "lie", code="check_failed"), record(run.name, "mute", code="timeout")
    )
    served.write(
        json.dumps(released).encode(), altered(record(run.name, "warned", value=2), warnings=warnings)
    )
    assert served.ids(warned=True) == ["warned", "released"]
    assert served.ids(warned=False, outcome="accepted") == ["clean"]
    assert served.get("offsets/4")["summary"]["warnings"] == ["other", "skipped"]
    assert "warnings" not in served.get("offsets/3")["verdict"]

    page.goto(served.url)
    expect(page.locator("#headline")).to_have_text("Accepted with warnings: parts")
    served.write(clean, altered(clean, issued="2020-01-01T00:00:01Z"), record(run.name, "last", "route"))
    expect(card(page, "route").locator(".badge")).to_have_text("Accepted")
    expect(card(page, "parts").locator(".badge")).to_have_text("With warnings")
    marks = card(page, "parts").locator(".mark")
    for trait in ("getComputedStyle(mark).color", "mark.innerHTML"):
        looks = marks.evaluate_all(f"marks => marks.map(mark => {trait})")
        assert (len(looks), len(set(looks)), looks[3]) == (5, 4, looks[4])
    page.screenshot(path=tmp_path / "warned.png")

    marks.nth(3).click()
    expect(page.locator("dialog .caution")).to_have_text("Bad records are not in the graph.")
    page.keyboard.press("Escape")
    page.emulate_media(color_scheme="dark")
    marks.nth(4).click()
    expect(page.locator("dialog blockquote").last).to_have_text(f"{HOSTILE}: {HOSTILE}")
    page.screenshot(path=tmp_path / "warned-details.png")
    page.keyboard.press("Escape")
    page.set_viewport_size(PHONE)
    eventually(lambda: fits(page, "html"), "the page to fit")


def test_the_details_say_when_a_proof_has_expired(pipeline, page, tmp_path):
    run = pipeline(queries=[])
    run.produce([edge(1, 2)])
    run.start_both()
    served, verdict = Served(run), run.ask("components")
    page.goto(served.url)
    card(page, "ask").locator(".value").click()
    expect(page.locator("dialog code")).to_contain_text(f"answer -c CONFIG {verdict['id']}@")
    page.keyboard.press("Escape")
    location = verdict["proof"]["location"]
    delete_before(run, location["topic"], location["partition"], location["end"])
    card(page, "ask").locator(".value").click()
    expect(page.locator("dialog .caution")).to_contain_text("has expired")
    page.screenshot(path=tmp_path / "expired.png")


def test_originals_beyond_memory_are_found_after_the_start(pipeline, monkeypatch):
    run = pipeline(init=False)
    owner, old = dated(run, "id", 1), [dated(run, f"old{minute}", minute) for minute in (2, 3, 4)]
    question = dated(run, "id", 6, query="ask")
    run.produce([owner, *old, dated(run, "newest", 5), question, *old[:2]], topic=create_verdict_topic(run))
    monkeypatch.setattr(history, "TAIL_VERDICTS", 2)
    monkeypatch.setattr(history, "SEARCH_SECONDS", 0)
    held = history.History(Cluster(load_config(run.config)))
    assert not held.status()["copies_checked"]
    with ThreadPoolExecutor(1) as thread:
        thread.submit(held.follow)
        try:
            eventually(lambda: held.status()["copies_checked"], "the index")
            assert held.recent.latest()["parts"].summary.id == "newest"
            assert [each.summary.offset for each in held.page(Wanted(), None, 100)[0]] == [5, 4, 3, 2, 1, 0]
            assert [each.offset for each in held.find("id")[0].ranked] == [0, 5]
        finally:
            held.stop.set()
