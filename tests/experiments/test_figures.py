import io
import itertools
import math

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from pce_app.experiments.output.figures import Panel, plot_figure, write_plot
from pce_app.experiments.output.looks import STYLE
from pce_app.model.errors import InputError
from pce_app.topologies.drawing.rendering import drawing


def panel(*points, y="blocking", name="brpc", **fields):
    """Each point is x, the value and its half-width."""
    rows = [{"procedure": name, "x": x, y: v, f"{y}_ci95": half} for x, v, half in points]
    return Panel("Title", rows, "x", y, "Load", "Share")._replace(**fields)


def drawn(*panels, **options):
    with drawing(STYLE):
        return plot_figure(panels, **options)


def intervals(axes):
    lines = (each for bars in axes.collections for each in bars.get_segments())
    return [(round(low, 9), round(high, 9)) for (_, low), (_, high) in lines]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["png", "SVG", "pdf"])
def test_odd_names_give_the_same_bytes_twice_and_no_warning(suffix, tmp_path):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        write_plot(path, panel((1, 0.1, None), name="_$x^$ 東\x01京"))
    data = paths[0].read_bytes()
    assert data == paths[1].read_bytes()
    if suffix == "png":
        assert Image.open(io.BytesIO(data)).width == 3.4 * 200
    elif suffix == "pdf":
        assert b"/FontFile2" in data
        assert b"/Type3" not in data
    else:
        assert ">_$x^$ 東 京<" in data.decode()


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match="must end in"):
        write_plot(tmp_path / "a.gif", panel())


@pytest.mark.parametrize(
    ("y", "most", "expected"),
    [
        ("blocking", None, [(0, 0.4), (0.6, 1)]),
        ("utilisation", 1, [(0, 0.4), (0.6, 1)]),
        ("cost", None, [(0, 0.4), (0.6, 1.2)]),
        ("blocking_difference", None, [(-0.2, 0.4), (0.6, 1.2)]),
    ],
)
def test_intervals_end_where_values_can(y, most, expected):
    axes = drawn(panel((2, 0.9, 0.3), (1, 0.1, 0.3), (3, 0.5, None), y=y, most=most)).axes[0]
    assert intervals(axes) == expected
    assert list(axes.lines[0].get_xdata()) == [1, 2, 3]


def test_a_log_axis_shows_upper_limits_and_lets_intervals_run_off():
    figure = drawn(panel((1, 0, 0.001), (2, 0.01, 0.02), log=True))
    axes = figure.axes[0]
    assert intervals(axes)[0][0] < axes.get_ylim()[0] < 0.001
    assert math.isnan(axes.lines[0].get_ydata()[0])
    assert axes.lines[-1].get_xydata().tolist() == [[1, 0.001]]
    assert "95 % upper limit" in [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize("log", [False, True])
def test_categories_get_bars_but_not_on_a_log_axis(log):
    axes = drawn(panel((True, 0.1, None), (False, 0.2, None), log=log)).axes[0]
    assert [text.get_text() for text in axes.get_xticklabels()] == ["true", "false"]
    assert len(axes.patches) == (0 if log else 2)


def test_many_series_differ_in_grey_keep_their_looks_and_have_a_key_below():
    names = [f"{'long ' * 100}{number}" for number in range(20)]
    rows = [row for name in names for row in panel((1, 0.1, None), name=name).rows]
    figure = drawn(panel(rows=rows), panel(rows=rows[7:8]), columns=2)
    looks = [[(e.get_marker(), e._unscaled_dash_pattern) for e in a.lines] for a in figure.axes[:2]]
    assert all(one != other for one, other in itertools.combinations(looks[0], 2))
    assert looks[1] == looks[0][7:8]
    renderer, (key,) = FigureCanvasAgg(figure).get_renderer(), figure.legends
    assert len({text.get_text() for text in key.texts}) == 20
    box = key.get_window_extent(renderer)
    assert all(figure.bbox.contains(*corner) for corner in box.corners())
    assert box.y1 <= figure.axes[0].get_tightbbox(renderer).y0
