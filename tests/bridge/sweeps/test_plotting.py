from pathlib import Path

import bridge
from bridge.sweeps import plotting
from support import RICH, WALK, uba

SWEEP = (WALK, "--const", "N=3:6,p=0.1:0.1:0.3", "-p", RICH, "-p", "-1 * P=? [ X won ]")


def figure(records, ranges, x=None, y="value"):
    return plotting.figure_of(plotting.planned_plot(Path("a.png"), x, y, ranges, 1), records, ranges)


def test_no_two_curves_look_the_same_and_whole_numbers_have_whole_ticks():
    ranges = {"N": [9], "p": [0.5], "k": [1, 2], "j": list(range(40))}
    records = bridge.check(WALK, "j + k", constants=ranges)
    (axes,) = figure(records, ranges, x="k").axes
    assert len({(line.get_color(), line.get_marker(), line.get_linestyle()) for line in axes.lines}) == 40
    assert len(axes.get_legend().texts) == 40 and axes.get_xlabel() == "k"
    assert all(tick % 1 == 0 for tick in (*axes.get_xticks(), *axes.get_yticks()))


def test_a_plot_of_both_times():
    ranges = {"N": [9], "p": [0.5], "k": [1, 2, 3]}
    records = bridge.compare(WALK, "P=? [ F<=k coins=3 ]", constants=ranges)
    ours, storm = figure(records, ranges, y="time").axes[0].lines
    assert (ours.get_label(), list(ours.get_ydata())) == ("UBA", [each.seconds["check"] for each in records])
    assert (storm.get_label(), list(storm.get_ydata())) == ("Storm", [each.host.seconds for each in records])


def test_plot(tmp_path):
    file = tmp_path / "plot.svg"
    assert uba("check", *SWEEP, "--plot", file).status == 0
    assert all(text in file.read_text() for text in ("p=0.1", "p=0.3", "[ X won ]"))
    assert "those are: N, p" in uba("check", *SWEEP, "--plot", tmp_path / "x.png", "--plot-x", "k").err
    assert "needs a range" in uba("check", WALK, "--const", "N=3,p=0.5", "-p", RICH, "--plot", tmp_path / "one.png").err


def test_logarithmic_axes(caplog):
    ranges = {"N": [4], "p": [0.5, 0.1, 0.25]}
    records = bridge.check(WALK, RICH, f"{RICH} - 0.1", "P=? [ G false ]", constants=ranges, engine="compiled")
    plot = plotting.with_logarithmic(plotting.planned_plot(Path("x.png"), None, "value", ranges, 3), "xy", ranges)
    panels = plotting.figure_of(plot, records, ranges).axes
    assert [(each.get_xscale(), each.get_yscale()) for each in panels] == [("log", "log")] * 2 + [("log", "linear")]
    assert list(panels[0].lines[0].get_xdata()) == [0.1, 0.25, 0.5]
    assert "leaves out the points" in caplog.text and "stays linear" in caplog.text


def test_a_logarithmic_axis_is_checked_before_the_work(tmp_path):
    command = "check", WALK, "-p", RICH, "--const", "N=4,p=[0,0.1]", "--plot", tmp_path / "p.png", "--plot-log"
    assert "p has the value 0" in uba(*command, "x").err and "x, y or xy" in uba(*command, "z").err
