"""The page in headless Chromium, which CORPUSDB_CHROMIUM names or the PATH has."""

import base64
import re

import pytest
import soundfile
from inspection import until
from playwright.sync_api import expect
from visiting import exploring

from benchmarks.browser import chromium, find_chromium
from corpusdb import Corpus

pytestmark = pytest.mark.skipif(not find_chromium(), reason="Chromium is not installed")
expect.set_options(timeout=60_000)

# Notes the frequency of each short clip that is played, and keeps each audio element.
LISTENER = """
window.played = []; window.streams = [];
const start = AudioBufferSourceNode.prototype.start, play = Audio.prototype.play;
AudioBufferSourceNode.prototype.start = function (...given) {
  const crossings = this.buffer.getChannelData(0).filter((v, n, all) => v > 0 && all[n - 1] <= 0);
  played.push(crossings.length / this.buffer.duration);
  return start.apply(this, given);
};
Audio.prototype.play = function () { streams.push(this); return play.call(this); };
"""
PLAYING = "streams.filter((a) => !a.paused && a.currentTime > 0).map((a) => a.src).at(-1) ?? ''"
DROP = """([name, content]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
# The middle of the brightly coloured pixels, on the page, and how many there are.
BRIGHT = """() => {
  const canvas = document.getElementById("dots"), box = canvas.getBoundingClientRect();
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let [x, y, count] = [0, 0, 0];
  for (let n = 0; n < data.length / 4; n++) {
    if (Math.max(data[4 * n], data[4 * n + 1], data[4 * n + 2]) < 120) continue;
    x += n % canvas.width; y += n / canvas.width; count++;
  }
  return [box.left + x / count, box.top + y / count, count];
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens the page. No script may fail, and nothing may be asked of another host."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    context.set_default_timeout(60_000)
    context.add_init_script(LISTENER)
    faults = []

    def visit(visitor, view="map"):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith(visitor.address) or faults.append(r.url))
        page.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
        page.goto(f"{visitor.address}#{view}")
        expect(page.locator("#total")).to_contain_text("of")
        return page

    yield visit
    context.close()
    assert faults == []


def drop(page, path, name=None):
    page.evaluate(DROP, [name or path.name, base64.b64encode(path.read_bytes()).decode()])


def type_in(field, text):
    field.fill(text)
    field.press("Enter")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_a_point_plays_its_unit_and_names_stay_text(visit, visitor, markup):
    page = visit(visitor)
    page.get_by_label("Unit set").select_option("files")
    type_in(page.get_by_label("More terms"), "path:onerror")
    expect(page.locator("#map-status")).to_have_text("1 point")
    x, y, _ = page.evaluate(BRIGHT)
    page.mouse.move(x, y)
    assert until(lambda: page.evaluate("played")) == [pytest.approx(1500, rel=0.01)]
    expect(page.locator("#unit strong")).to_have_text(f"{markup}.wav")
    expect(page.locator("#unit .tag")).to_have_text(f"<b>{markup}")

    page.get_by_label("Play on hover").uncheck()
    page.mouse.move(x, y)
    page.mouse.wheel(0, -500)
    expect(page.locator("#map-status")).to_contain_text("2.7")
    assert page.evaluate(BRIGHT)[:2] == pytest.approx([x, y], abs=3)  # it zooms about the pointer
    page.mouse.down()
    page.mouse.move(x + 5, y + 5)
    page.mouse.move(x + 8, y + 8)
    page.mouse.up()
    until(lambda: page.evaluate(BRIGHT)[:2] == pytest.approx([x + 8, y + 8], abs=3))
    assert len(page.evaluate("played")) == 1
    page.mouse.click(x + 8, y + 8)
    until(lambda: len(page.evaluate("played")) == 2)

    button(page, "Extend").click()
    expect(page.get_by_role("radio", name=markup)).to_be_checked()
    assert page.locator("img[src=x], b").count() == 0


def test_sliders_form_a_sieve_with_a_count_and_a_command(visit, visitor, studio):
    page = visit(visitor)
    expect(page.locator("#map-status")).to_contain_text("points")
    type_in(page.get_by_label("pitch, least value"), "A3")
    handle = page.get_by_role("slider", name="rms_db, most")
    handle.scroll_into_view_if_needed()
    box = handle.bounding_box()
    page.mouse.move(box["x"] + box["width"] - 4, box["y"] + 10)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.9, box["y"] + 10, steps=3)
    page.mouse.up()
    handle.press("ArrowLeft")
    most = page.get_by_label("rms_db, most value").input_value()
    expect(page.locator("#sieve-command")).to_contain_text(f"rms_db:..{most} pitch:A3.. ")
    with Corpus(studio / "lib.db") as corpus:
        wanted = len(corpus.sieve(f"rms_db:..{most} pitch:A3.."))
    expect(page.locator("#count")).to_have_text(f"{wanted:,}")
    expect(page.locator("#map-status")).to_have_text(f"{wanted:,} points")
    assert 0 < int(page.get_by_role("slider", name="pitch, least").input_value()) < 200
    button(page, "Copy the command").click()
    assert page.evaluate("navigator.clipboard.readText()").startswith(f"corpusdb sieve {studio}")

    type_in(page.get_by_label("More terms"), "centriod:1")
    expect(page.get_by_role("alert")).to_contain_text("Did you mean 'centroid'?")
    type_in(page.get_by_label("More terms"), "tag:none")
    button(page, "Clear the sieve").click()
    expect(page.locator("#sieve-command")).to_contain_text("lib.db --units frames")
    expect(page.locator("#map-message")).to_be_hidden()


def test_the_map_works_from_the_keyboard_alone(visit, visitor):
    page = visit(visitor)
    expect(page.locator("#map-status")).to_contain_text("points")
    seen = [page.locator("#unit").inner_text()]
    for key in ("ArrowRight", "ArrowLeft"):
        page.keyboard.press(key)
        seen.append(until(lambda: (t := page.locator("#unit").inner_text()) != seen[-1] and t))
    page.keyboard.press("Space")
    until(lambda: len(page.evaluate("played")) == 3)
    page.keyboard.press("s")
    expect(page.locator("#hits li")).to_have_count(20)
    page.locator("#hits button").first.focus()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#hits button").nth(1)).to_have_attribute("aria-current", "true")
    page.keyboard.press("+")
    expect(page.locator("#map-status")).to_contain_text("1.5")
    page.keyboard.press("?")
    expect(page.get_by_role("dialog")).to_be_visible()
    page.keyboard.press("Escape")
    page.keyboard.press("2")
    expect(page.get_by_role("tabpanel", name="Mosaic")).to_be_visible()


def test_a_dropped_sound_is_compared_and_located(visit, visitor, studio, markup):
    page = visit(visitor)
    drop(page, studio / "lib.db", f"{markup}.wav")
    expect(page.get_by_role("alert")).to_contain_text(f"Cannot read '{markup}.wav'")
    drop(page, studio / "excerpt.wav")
    expect(page.locator("#hits li").first).to_contain_text("tune.wav")
    button(page, "Locate").click()
    expect(page.locator("#hits li")).to_have_text([re.compile(r"tune\.wav.* at 0:0(2\.0|1\.9)")])
    page.locator("#hits button").click()
    until(lambda: page.evaluate("played.length + streams.length"))
    drop(page, studio / "target.wav")
    expect(page.get_by_text("It is not in this corpus")).to_be_visible()


def test_mosaics_are_tried_compared_commented_on_and_run_again(visit, maker, studio):
    page = visit(maker, "mosaic")
    # Well before it is needed: Playwright does not wait for the browser to start intercepting.
    page.on("filechooser", lambda chooser: chooser.set_files(studio / "excerpt.wav"))
    make = button(page, "Make mosaic")
    make.click()
    expect(page.get_by_role("alert")).to_contain_text("There is no target yet")
    page.keyboard.press("o")
    expect(page.locator("#target")).to_contain_text("3 s")
    page.get_by_label("Candidates").fill("1000")
    type_in(page.get_by_label("Layers"), "32")
    button(page, "Cancel").click()
    expect(page.get_by_text("Cancelled.")).to_be_visible()

    page.get_by_label("Preset").select_option("saxubus")
    expect(page.get_by_label("Synthesis window")).to_have_value("408ms")
    expect(page.get_by_label("Layers")).to_be_hidden()
    page.get_by_label("Width").fill("20%")
    button(page, "Add a range").click()
    page.get_by_label("Width").last.fill("90%")
    button(page, "Apply earlier").last.click()
    make.click()
    expect(page.locator(".survivors code")).to_have_text(["rms:90%", "centroid:20%"])
    expect(page.get_by_role("img", name="Waveform and spectrogram")).to_have_count(2)
    for key, sound in (("b", "/jobs/"), ("a", "/uploads/")):
        page.keyboard.press(key)
        until(lambda sound=sound: sound in page.evaluate(PLAYING))
    page.keyboard.press("Escape")
    assert page.evaluate(PLAYING) == ""
    with page.expect_download() as first:
        button(page, "WAV").click()
    assert first.value.suggested_filename == "excerpt-mosaic.wav"
    with page.expect_response("**/comment?*"):
        type_in(page.get_by_label("Comment on trial 1"), "<b>This is it!")

    page.reload()
    expect(page.get_by_label("Comment on trial 1")).to_have_value("<b>This is it!")
    button(page, "Run: trial 1").click()
    expect(page.get_by_label("Comment on trial 2")).to_be_visible()
    with page.expect_download() as second:
        button(page, "WAV").click()
    one, other = (soundfile.read(each.value.path())[0] for each in (first, second))
    assert one.any() and (one == other).all()
    page.once("dialog", lambda question: question.accept())
    button(page, "Delete: trial 1").click()
    expect(page.locator(".trials tbody tr")).to_have_count(1)


def test_a_source_becomes_a_texture_with_its_plot(visit, visitor):
    page = visit(visitor, "extend")
    page.get_by_label("Find a source").fill("NOISE")
    expect(page.get_by_role("radio")).to_have_count(1)
    type_in(page.get_by_label("Length"), "soon")
    expect(page.get_by_role("alert")).to_contain_text("'soon' is not a time")
    type_in(page.get_by_label("Length"), "4")
    expect(page.locator(".lane .length")).to_have_text(["0:01.0", "0:04.0"])
    plot = page.get_by_role("img", name="Which part of the source plays when")
    until(lambda: plot.evaluate("(image) => image.naturalWidth"))


def test_an_empty_corpus_and_a_stopped_server_say_what_to_do(visit, own_corpus, studio):
    with Corpus(own_corpus) as corpus:
        corpus.remove(studio / "sounds")
    with exploring(own_corpus) as visitor:
        page = visit(visitor)
        expect(page.locator("#map-message")).to_contain_text(f"corpusdb ingest '{own_corpus}'")
    type_in(page.get_by_label("More terms"), "rms:0..")
    expect(page.locator("#sieve-notice")).to_contain_text("Start 'corpusdb explore' again")
