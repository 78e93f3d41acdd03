"""A series as text, in a notebook and as a picture."""

import io

import numpy as np
import pandas as pd
import pytest

from nsvindex import Panel, Series

HOURS = pd.date_range("2024-07-01", periods=2000, freq="h", tz="Europe/Berlin", name="when")


def test_a_series_shows_its_name_length_span_and_zone():
    series = Series(pd.Series(np.arange(2000.0), HOURS, name="<b>power")[::-1])
    assert repr(series).splitlines() == [
        "<nsvindex.Series",
        "  name:   <b>power",
        "  length: 2,000",
        "  values: float64",
        "  time:   when",
        "  span:   2024-07-01T00:00:00+02:00 to 2024-09-22T07:00:00+02:00",
        "  zone:   Europe/Berlin>",
    ]
    assert all(text in series._repr_html_() for text in ("&lt;b&gt;power", "2,000", "Berlin"))
    series.close()
    assert (repr(series), series._repr_html_()) == ("<closed nsvindex.Series>", None)
    assert "length: 0" in repr(Series(np.zeros(0)))


def test_a_panel_shows_its_keys_and_each_part_its_own_span():
    frame = pd.DataFrame({"site": list("abcd") * 500, "power": 1.0, "when": HOURS})
    panel = Panel(frame, column="power", time="when", by="site")
    for shown, facts in [
        (panel, ["4 ('a', 'b', 'c', ...)", "2,000", "T00:00:00+02:00 to 2024-09-22T07:00"]),
        (
            panel.select(["c", "b"]),
            ["2 ('c', 'b')", "1,000", "T01:00:00+02:00 to 2024-09-22T06:00"],
        ),
        (panel["d"], ["key:    'd'", "length: 500", "T03:00:00+02:00 to 2024-09-22T07:00"]),
    ]:
        assert all(fact in repr(shown) for fact in [*facts, "power", "Europe/Berlin"]), shown
    assert "<caption>nsvindex.Panel" in panel._repr_html_()


def test_it_still_shows_when_its_data_is_gone(tmp_path):
    np.save(tmp_path / "a.npy", np.arange(5))
    with Series(tmp_path / "a.npy") as series:
        (tmp_path / "a.npy").unlink()
        assert "span:   0 to 4" in repr(series)


def test_a_plot_shares_its_axes_with_dates():
    figures, dates = (pytest.importorskip(f"matplotlib.{name}") for name in ("figure", "dates"))
    values = pd.Series(np.arange(2000) % 24, HOURS, name="$\\bad{$")
    axes = figures.Figure().add_subplot()
    assert Series(values).plot(axes, start="2024-07-02", stop="2024-07-03") is axes
    x, y = axes.lines[0].get_data()
    assert (list(dates.num2date(x)), y.tolist()) == (list(HOURS[24:48]), list(range(24)))
    assert axes.axvline(HOURS[30]).get_xydata()[0, 0] == x[6]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("when (Europe/Berlin)", values.name)
    axes.figure.savefig(io.BytesIO())
    with pytest.raises(TypeError, match="ax must be"):
        Series(values).plot("2024")


def test_a_plot_makes_its_own_figure():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    axes = Series([1, np.inf, 2]).plot()
    assert pyplot.gcf() is axes.figure
    pyplot.close(axes.figure)


def test_a_recording_is_plotted_in_seconds():
    from matplotlib.figure import Figure

    axes = Series(np.arange(1000) % 7, rate=250).plot(Figure().add_subplot())
    assert axes.get_xlabel() == "time (s)"
    assert axes.xaxis.get_major_formatter()(1.5e9, 0) == "1.5"


def test_the_legend_fits_a_default_figure_and_names_several_lines():
    from matplotlib.figure import Figure

    frame = pd.DataFrame({"site": list("ab") * 1000, "power": 1234.567, "when": HOURS})
    panel = Panel(frame, column="power", time="when", by="site")
    axes = panel["a"].plot(Figure().add_subplot())
    box = axes.get_legend().get_window_extent()
    assert all(axes.figure.bbox.contains(*corner) for corner in box.corners())
    panel["b"].plot(axes)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["a", "b"]
    assert axes.get_ylabel() == "power"
    one, other = (Series(pd.Series([1, 2], name=name)) for name in ("rain", "heat"))
    assert other.plot(one.plot(Figure().add_subplot())).get_ylabel() == ""
