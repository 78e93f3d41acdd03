"""The viewer in Chromium, with real pointer and wheel events."""

import signal
from contextlib import contextmanager

import numpy as np
import pandas as pd

from nsvindex import Panel, Series
from tests.support import cli


@contextmanager
def command(*words, warning=""):
    """Gives the address. Ctrl-C must then end it without a stray word."""
    with cli.start("view", *words, "--no-browser") as process:
        try:
            url = process.stdout.readline().decode().strip()
            assert url, process.stderr.read()
            yield url
            process.send_signal(signal.SIGINT)
            said = process.stderr.read().decode()
            *between, last = said.partition("Ctrl-C stops it\n")[2].splitlines()
            assert last == "nsvindex: interrupted"
            stray = [line for line in between if not line.startswith("read ")]
            assert [warning in line for line in stray] == [True] * bool(warning), said
            assert process.wait() == 130
        finally:
            process.kill()


def rows_in_view(tab, length):
    """Once the page has drawn the window that it has. The times are row numbers."""

    def drawn():
        start, end = tab.window()
        rows = range(max(int(np.ceil(start)), 0), min(int(end) + 1, length))
        if f" {len(rows):,} " not in tab.text("caption"):
            return None
        x = tab.data("line 0")["x"]
        ends = x[(x >= start) & (x <= end)][[0, -1]].tolist() if len(rows) else []
        return ends == [rows[0], rows[-1]] and rows

    return tab.until(drawn)


def test_zooming_onto_one_sample_among_ten_million(open_tab, tmp_path):
    length, spike = 10**7, 6_180_339
    values = np.resize(np.random.default_rng(1).integers(-50, 50, 100_003, np.int16), length)
    values[spike] = 1000
    np.save(tmp_path / "signal.npy", values)

    with command(tmp_path / "signal.npy") as url:
        tab = open_tab(url)

        def after(gesture, *arguments):
            before = tab.window()
            gesture(*arguments)
            tab.until(lambda: tab.window() != before)
            rows, line = rows_in_view(tab, length), tab.data("line 0")
            assert (line["y"] == values[line["x"].astype(int)]).all()
            part = values[rows.start : rows.stop]
            for side, row in (("max", rows[part.argmax()]), ("min", rows[part.argmin()])):
                expected = f"{side} {values[row]} in row {row:,}"
                tab.until(lambda side=side, expected=expected: tab.text(f"{side} 0") == expected)
                assert row in line["x"]
            return rows

        assert rows_in_view(tab, length) == range(length)
        tab.until(lambda: tab.hover(tab.pixel(spike, 900)) == ["1000", f"{spike:,}"])
        tab.until(lambda: tab.is_inked(tab.pixel(spike, 700)))
        assert not tab.is_inked(tab.pixel(spike - length // 100, 700))

        assert len(after(tab.wheel, tab.pixel(spike, 500), -300)) < length / 2
        tab.click(".bk-tool-icon-x-box-zoom, .bk-tool-icon-box-zoom")
        rows = range(length)
        while len(rows) > 2000:
            x, y = tab.pixel(spike, 500)
            rows = after(tab.drag, (x - 20, y), 40)
        while len(rows) > 40:
            rows = after(tab.wheel, tab.pixel(spike, 500), -300)
        assert spike in rows
        assert tab.data("line 0")["x"].tolist() == list(range(rows.start - 1, rows.stop + 1))
        assert tab.data("dots 0")["x"].tolist() == list(rows)
        beside = [str(values[spike + 1]), f"{spike + 1:,}"]
        tab.until(lambda: tab.hover(tab.pixel(spike + 1, 500)) == beside)

        tab.click(".bk-tool-icon-x-pan")
        assert after(tab.drag, tab.pixel(rows[-2], 500), -800).start > spike
        assert tab.ask("model('plot 0').y_range.end") < 100
        assert after(tab.click, ".bk-tool-icon-reset") == range(length)

        assert spike in after(tab.type, "500\n")
        tab.until(lambda: f"with 1000 in row {spike:,}" in tab.text("note"))
        tab.press("later")
        tab.until(lambda: f"in row {spike + 1:,}" in tab.text("note"))
        tab.press("later")
        tab.until(lambda: tab.text("alarm") == "There is no later crossing of 500.")
        assert tab.driver.get_log("browser") == []
    tab.until(lambda: tab.text("alarm") == "The viewer has stopped.")


def test_nanoseconds_and_large_integers_stay_exact(open_tab):
    ticks = np.r_[0, 1_700_000_000_000_000_000 + np.arange(300)]
    values = 2**62 + np.r_[0, np.arange(300) % 3]
    values[151] = 2**62 + 9
    times = pd.to_datetime(ticks, utc=True).tz_convert("America/New_York")
    with Series(values[::-1], time=times[::-1]) as series, series.view() as viewer:
        tab = open_tab(viewer.url)
        tab.type(f"{2**62 + 5}\n")
        tab.until(lambda: tab.text("caption") == "time (America/New_York) · 201 of 301 rows")
        before = tab.text("caption")
        peak = [tab.data("extremes 0")[key][0] for key in "xy"]
        tab.wheel(tab.pixel(*peak), -300)
        tab.until(lambda: tab.text("caption") != before)
        exact = [str(2**62 + 9), "2023-11-14T17:13:20.000000150-05:00", "149"]
        tab.until(lambda: tab.hover(tab.pixel(*peak)) == exact)
        assert "17:13:20.00000015" in tab.ask("[...model('axis').major_label_overrides.values()]")


def test_names_stay_text_and_a_growing_file_is_followed(open_tab, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "$$x^2$$ @row $y {{7*7}}", "<b>t</b>"]
    path = tmp_path / "<i>$$a$$ {{7*7}} &amp;.csv"
    path.write_text(",".join(names) + "\n" + "".join(f"{n},{-n},{n}\n" for n in range(100)))

    def grow(rows):
        with path.open("a") as file:
            file.write("".join(f"{n},{-n},{n}\n" for n in rows))

    columns = "--column", names[0], "--column", names[1], "--time", names[2]
    with command(
        path, *columns, "--follow", "--index", tmp_path / "indexes", warning="sorted"
    ) as url:
        tab = open_tab(url)
        assert [tab.driver.title, tab.text("title")] == [path.name] * 2
        assert [tab.text("name 0"), tab.text("name 1")] == names[:2]
        assert tab.text("caption") == "<b>t</b> · 100 rows"
        assert tab.ask("all('img, b, i, svg').length") == 0
        loaded = tab.ask("performance.getEntriesByType('resource').map((entry) => entry.name)")
        assert sorted(loaded) == [f"{url}static/js/bokeh{x}.min.js" for x in ("-widgets", "")]

        grow(range(100, 120))
        tab.until(lambda: tab.text("min 1") == "min -119 at 119")
        tab.wheel(tab.pixel(50, -50, "plot 1"), -300)
        tab.until(lambda: " of 120 " in tab.text("caption"))
        window = tab.window()
        grow(range(120, 130))
        tab.until(lambda: " of 130 " in tab.text("caption"))
        assert tab.window() == window
        with path.open("a") as file:
            file.write("999,0,50\n")
        tab.until(lambda: tab.text("max 0") == "max 999 at 50")
        grow([130])
        tab.until(lambda: " of 132 " in tab.text("caption"))
        assert (tab.window(), tab.text("alarm")) == (window, "")
        tab.driver.get("about:blank")
    assert len(list((tmp_path / "indexes").iterdir())) == 2


def test_changed_data_is_told(open_tab, tmp_path):
    np.save(tmp_path / "a.npy", np.full(5, np.nan))
    with Series(tmp_path / "a.npy") as series:
        tab = open_tab(series.view().url)
        assert tab.text("max 0") == "no value in view"
        np.save(tmp_path / "b.npy", np.arange(9))
        (tmp_path / "b.npy").replace(tmp_path / "a.npy")
        tab.until(lambda: "The data has changed" in tab.text("alarm"))
        series.refresh()
        tab.until(lambda: (tab.text("alarm"), tab.text("max 0")) == ("", "max 8 in row 8"))
    tab.until(lambda: tab.text("alarm") == "The viewer has stopped.")


def test_keys_are_found_and_stay_text_and_events_are_shaded(open_tab):
    keys = ["a", "b", "c", "<img src=x> $$y$$", "d"]
    frame = pd.DataFrame({"<b>": np.repeat(keys, 40), "v": np.arange(200) % 10})
    with Panel(frame, column="v", by="<b>", time=np.arange(200) % 40) as panel:
        tab = open_tab(panel.view().url)
        tab.type("IMG", "search")
        tab.until(lambda: tab.ask("view('match 0').el.shadowRoot.textContent").endswith(keys[3]))
        tab.press("match 0")
        tab.until(lambda: tab.text("name 3") == f"{keys[3]} · v")
        tab.choose("column", f"{keys[3]} · v")
        tab.type("7")
        tab.until(lambda: tab.text("events 3") == "4 events above 7")
        assert tab.data("shades 3")["left"].tolist() == [8, 18, 28, 38]
        assert tab.ask("[model('level 3').location, model('level 0').visible]") == [7, False]
        assert tab.ask("all('img, b, svg').length") == 0


def test_columns_times_the_address_and_saving(open_tab, tmp_path):
    days = pd.date_range("2024-01-01", periods=400, name="day")
    frame = pd.DataFrame({name: np.arange(400) % (n + 7) for n, name in enumerate("abcd")}, days)
    frame.assign(note="text").to_csv(path := tmp_path / f"{'a long name ' * 5}.csv")

    def names():
        return tab.ask("[0, 1, 2, 3].flatMap((n) => model(`name ${n}`)?.text ?? [])")

    with command(path, "--time", "day", "--from", "2024-02", "--to", "2024-03") as url:
        tab = open_tab(url)
        assert (names(), tab.text("caption")) == (["a", "b", "c"], "day · 29 of 400 rows")
        assert tab.ask("model('add column').options") == [["", "Add a column"], ["3", "d"]]
        tab.choose("add column", "d")
        tab.until(lambda: names() == ["a", "b", "c", "d"] and tab.text("max 3"))
        tab.press("remove 0")
        tab.until(lambda: names() == ["b", "c", "d"])
        tab.type("2024-06-01 to 2024-06-11\n", "go to")
        tab.until(
            lambda: "from=2024-06-01T00:00:00&to=2024-06-11T00:00:00" in tab.driver.current_url
        )

        tab = open_tab(tab.driver.current_url)
        assert (names(), tab.text("caption")) == (["b", "c", "d"], "day · 10 of 400 rows")
        tab.save_downloads_in(saved := tmp_path / "saved")
        tab.press("save rows")
        tab.press("save picture")
        tab.until(lambda: sorted(file.suffix for file in saved.glob("*")) == [".csv", ".png"])
        rows = pd.read_csv(next(saved.glob("*.csv")), index_col="day", parse_dates=True)
        expected = frame.assign(position=range(400)).loc["2024-06-01":"2024-06-10", list(rows)]
        assert (list(rows), rows.to_dict()) == (["position", *"bcd"], expected.to_dict())
        pixels = tab.pixels(next(saved.glob("*.png")).read_bytes())
        assert (pixels[..., 2] - pixels[..., 0] > 80).sum() > 1000

        with tab.narrowed(420):
            tab.until(lambda: 250 < tab.ask("model('plot 2').inner_width") < 420)
            tab.until(lambda: tab.box("caption")["bottom"] <= tab.ask("innerHeight"))
            assert tab.ask("model('plot 2').inner_height") > 70
            assert all(tab.box(name)["right"] <= 420 for name in ("title", "later", "save rows"))
            peak = [tab.data("extremes 1")[key][0] for key in "xy"]
            tab.until(lambda: tab.hover(tab.pixel(*peak, "plot 1"))[:1] == ["8"])
            x, _ = tab.pixel(*peak, "plot 1")
            tip = tab.ask("all('.bk-Tooltip').map((tip) => tip.getBoundingClientRect())[0]")
            assert not tip["left"] - 3 < x < tip["right"] + 3
            assert 0 <= tip["left"] < tip["right"] <= 420
        assert tab.driver.get_log("browser") == []

        tab = open_tab(f"{url}?from=soon")
        tab.until(lambda: "'soon' is not an ISO date" in tab.text("alarm"))
        assert tab.text("caption") == "day · 400 rows"


def test_the_times_stay_in_sight_below_many_plots_and_are_saved_below_all(open_tab, tmp_path):
    with Panel({"key": np.arange(80) % 8, "v": np.arange(80)}, by="key", column="v") as panel:
        tab = open_tab(panel.select(range(8)).view().url)
        tab.until(lambda: tab.text("max 7"))
        tab.until(lambda: tab.box("ruler")["bottom"] < tab.ask("innerHeight"))
        assert tab.box("plot 7")["bottom"] > tab.ask("innerHeight")
        tab.save_downloads_in(tmp_path)
        tab.press("save picture")
        tab.until(lambda: [file.suffix for file in tmp_path.iterdir()] == [".png"])
        pixels = tab.pixels(next(tmp_path.iterdir()).read_bytes())
        assert len(pixels) > tab.box("plot 7")["bottom"] - tab.box("name 0")["top"]
