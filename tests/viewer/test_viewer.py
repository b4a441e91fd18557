import base64
import io
import json
import re
import shutil
import zlib

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from gpuecg import GpuecgError, Settings, score_cohort, view_record
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.demo.trial import write_record
from gpuecg.markers.columns import ALIGNED_COLUMNS, CONTROL_COLUMNS, MD_SHARE_COLUMNS, VALUE_COLUMNS
from gpuecg.markers.descriptions import GROUPS
from gpuecg.viewer import data as viewer_data
from tests.beats.test_fibrillation import with_fibrillation
from tests.released.test_run_folders import FORMAT_1

UNVALIDATED = (*ALIGNED_COLUMNS, *MD_SHARE_COLUMNS, *CONTROL_COLUMNS)
WARM = [213, 94, 0]


@pytest.fixture
def view(browse):
    def open_page(*arguments, **options):
        page = browse(view_record(*arguments, **options))
        page.wait_for_selector("body[data-ready]")
        return page

    return open_page


def picture(page, name):
    return page.evaluate(f"document.getElementById('{name}').toDataURL()")


def seconds(text):
    return [pd.Timedelta(clock).total_seconds() for clock in re.findall(r"\d+:\d\d:[\d.]*\d", text)]


@pytest.mark.parametrize("name", ["106", "208"])
def test_a_real_record_can_be_zoomed_clicked_and_coarsened(data, tmp_path, view, name):
    run = score_cohort(data / "mitdb" / name, tmp_path / "run")
    page, beats = view(run, name), run.beats(name)
    timeline, whole = page.locator("#timeline"), picture(page, "timeline")
    frame = timeline.bounding_box()
    page.mouse.move(frame["x"] + 112 + 0.4 * (frame["width"] - 112), frame["y"] + 20)
    page.mouse.down()
    page.mouse.move(frame["x"] + 112 + 0.5 * (frame["width"] - 112), frame["y"] + 20)
    page.mouse.up()
    assert seconds(page.inner_text("#range")) == pytest.approx([722, 903], abs=3)
    assert picture(page, "timeline") != whole

    trace = picture(page, "trace")
    timeline.click(position={"x": (frame["width"] + 112) / 2, "y": 20})
    expect(page.locator("#beat")).to_contain_text("Beat at 0:13:3")
    beat = beats.iloc[(beats.time_s - seconds(page.inner_text("#beat"))[0]).abs().argmin()]
    assert f"{beat.label}, symbol {beat.symbol}" in page.inner_text("#beat")
    assert picture(page, "trace") != trace

    page.locator("#rhythms tbody tr").first.click()
    start = run.sequence(name).rhythms().start_s[0]
    expect(page.locator("#beat")).to_contain_text(f"{start % 60:05.2f}")
    page.locator("#prototypes button").nth(2).click()
    expect(page.locator("#beat")).to_contain_text("symbol 2,")
    page.locator("#coarsen").fill("3")
    expect(page.locator("#prototypes button")).to_have_count(3)
    page.click("#zoom-all")
    assert seconds(page.inner_text("#range")) == pytest.approx([0, 1806], abs=2)


@pytest.mark.parametrize("preset", ["adult", "fetal"])
def test_the_pages_alignment_costs_what_the_score_says(tmp_path, view, preset):
    made = synthesize(Heart(instability=1, ventricular_share=0), 400, 250, 0)
    write_record(tmp_path / "r", made.signal, 250 if preset == "adult" else 500)
    run = score_cohort(
        tmp_path / "r", tmp_path / "run", start_h=0.01, settings=Settings.preset(preset)
    )
    page, beats = view(run, "r", start_h=0.03), run.beats("r").query("time_s >= 108")
    page.click("#next")
    for beat in beats.iloc[2:6].itertuples():
        page.keyboard.press("ArrowRight")
        expect(page.locator("#beat")).to_contain_text(f"MD {float(f'{beat.md:.3g}')}")
        cost = "Number(document.getElementById('cost').value.slice(15, -1))"
        page.wait_for_function(f"Math.abs({cost} / {beat.md} - 1) < 0.08", timeout=5000)
    before = picture(page, "alignment")
    page.locator("#trace").click(position={"x": 1000, "y": 90}, modifiers=["Shift"])
    page.wait_for_function(
        "old => document.getElementById('alignment').toDataURL() != old", arg=before
    )


def test_records_without_symbols_or_a_waveform_and_with_odd_names(cohort, tmp_path, view):
    name = "</script><b>{{x}}"
    np.savetxt(cohort / "list.rr", 800 + 20 * np.sin(np.arange(300)))
    pd.DataFrame({"record": [name, "rr"], "path": ["b", "list.rr"]}).to_csv(
        cohort / "m.csv", index=False
    )
    run = score_cohort(cohort / "m.csv", tmp_path / "run", workers=1, symbols=False)
    for record in (name, "rr"):
        page = view(run, record)
        page.locator("#timeline").click(position={"x": 700, "y": 20})
        expect(page.locator("#beat")).to_contain_text("ms after the last")
        assert page.inner_text("h1") == f"Record {record}"


def test_a_moved_or_changed_recording_and_other_mistakes(cohort, tmp_path):
    run = score_cohort(cohort / "b", tmp_path / "run")
    first = view_record(run, "b").read_bytes()
    moved = shutil.move(cohort, tmp_path / "moved")
    for record, options, message in [
        ("b", {}, "--source"),
        ("b", {"source": moved / "c"}, "not the recording that was scored"),
        ("x", {}, "no record 'x'"),
        ("b", {"start_h": 5}, "no beats in the hours"),
        ("b", {"out": moved / "b.hea"}, "not gpuecg's"),
    ]:
        with pytest.raises(GpuecgError, match=message):
            view_record(run, record, **options)
    assert view_record(run, "b", source=moved / "b").read_bytes() == first


def test_a_noisy_trace_gets_coarser_steps_and_is_true_to_them(monkeypatch):
    monkeypatch.setattr(viewer_data, "_BYTES_A_DAY", 20_000)
    samples = np.random.default_rng(0).normal(9, 1, 50_000).astype(np.float32)
    packed, parts = viewer_data._chunks(samples, 128), []
    for level, text in packed["chunks"]:
        low, high = np.frombuffer(zlib.decompress(base64.b64decode(text)), "u1").reshape(2, -1)
        code = low + 256 * high.astype(int)
        parts.append(level + packed["step"] * np.cumsum(code >> 1 ^ -(code & 1)))
    assert sum(len(text) for _, text in packed["chunks"]) < 20_000 * 4 / 3
    assert np.abs(np.concatenate(parts) - samples).max() <= packed["step"] / 2 + 1e-6


def test_an_episode_of_fibrillation_has_a_track_that_leads_to_it(tmp_path, view):
    made = with_fibrillation(200, seed=0)
    write_record(tmp_path / "r", made.signal, 128)
    page = view(score_cohort(tmp_path / "r", tmp_path / "run"), "r")
    assert "fibrillation" not in page.inner_text("#beat")
    timeline = page.locator("#timeline")
    frame = timeline.bounding_box()
    x = 112 + (frame["width"] - 112) * np.median(made.time_s[made.label == "f"]) / made.time_s[-1]
    y = frame["height"] - 16 - 3 * 18 + 5  # the third track from the bottom
    colour = f"[...timeline.getContext('2d').getImageData({x}, {y}, 1, 1).data]"
    assert page.evaluate(colour)[:3] == WARM
    timeline.click(position={"x": x, "y": 20})
    expect(page.locator("#beat")).to_contain_text("in atrial fibrillation")


def test_every_value_column_is_described_once_and_the_unvalidated_say_so():
    described = [column for group in GROUPS for column in group.columns]
    assert sorted(described) == sorted(VALUE_COLUMNS)
    flagged = {column for group in GROUPS if group.caveat for column in group.columns}
    assert flagged == set(UNVALIDATED)
    assert [set(g.columns) for g in GROUPS if g.title == "Controls"] == [set(CONTROL_COLUMNS)]


def rows_in_colour(page, share, colour):
    """The timeline's rows of pixels that have the colour, this far along its time axis."""
    png = base64.b64decode(picture(page, "timeline").split(",")[1])
    pixels = np.round(255 * imread(io.BytesIO(png)))
    column = pixels[:, round(112 + share * (pixels.shape[1] - 112)), :3]
    return np.flatnonzero((column == colour).all(axis=1))


def test_the_page_shows_the_scores_and_each_windows_noise_floor(tmp_path, view):
    signal = synthesize(Heart(ventricular_share=0), 600, 250, 0).signal.copy()
    late = signal[300 * 250 :]
    late += np.random.default_rng(0).normal(0, 0.04, late.shape)
    write_record(tmp_path / "r", signal, 250)
    run = score_cohort(tmp_path / "r", tmp_path / "run", symbols=False)
    page, scores = view(run, "r"), run.scores.iloc[0]
    for column, times, unit in [
        ("md_noise", 1, "R²"),
        ("sdnn", 1, "ms"),
        ("md_share_qrs", 100, "%"),
    ]:
        value, shown_unit = page.locator(f"tr[title={column}] td").all_inner_texts()
        assert (float(value), shown_unit) == (pytest.approx(times * scores[column], 0.005), unit)
    assert "Controls\nnot validated against outcomes" in page.inner_text("#scores")
    assert "sampled at 250 Hz" in page.inner_text(".facts")
    aligned = run.beats("r").md_aligned.dropna().iloc[0]
    assert f"aligned {float(f'{aligned:.3g}')}" in page.inner_text("#beat")
    quiet, noisy = (rows_in_colour(page, share, WARM)[0] for share in (0.25, 0.75))
    assert noisy < quiet - 5  # higher on the page


def test_a_record_scored_without_aligned_beats_says_so(make_record, tmp_path, view):
    run = score_cohort(make_record(tmp_path / "in/r"), tmp_path / "run", symbols=False)
    assert "score it again" not in view_record(run, "r").read_text()
    home, released = run.path / "records/r", FORMAT_1 / "records/a"
    for table in ("beats.parquet", "windows.parquet"):
        pd.read_parquet(home / table)[pd.read_parquet(released / table).columns].to_parquet(
            home / table
        )
    entry, old = (json.loads((folder / "record.json").read_text()) for folder in (home, released))
    entry["row"] = {name: entry["row"][name] for name in old["row"]}
    (home / "record.json").write_text(json.dumps(entry))
    page = view(run, "r")
    assert "without aligned beats or a noise floor: score it again" in page.inner_text("#scores")
    assert page.locator("tr[title=mv]").count() == 1
    assert page.locator("tr[title=md_noise], tr[title=mv_aligned]").count() == 0
    assert len(rows_in_colour(page, 0.5, WARM)) == 0
