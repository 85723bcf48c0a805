"""The report's figures as files, and the rows that its error figures show."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from mortality_models.report.drawing import colours, svg
from mortality_models.report.drawing.axes import Axis
from mortality_models.report.drawing.figure import ColourScale
from mortality_models.report.figures.error_figures import ErrorBreakdown
from mortality_models.report.stored_sweep import StoredSweep
from tests.report_pages import Html
from tests.stores import new_store
from tests.sweeps import small_data, write_experiment
from tests.sweeps_in_process import sweep_in_process

POPULATION, FAMILY = "<i>Q&A 日本", "../a <b>"
WINDOWS = [{"name": f"last_{n}", "model": "lee_carter", "params": {"window": n}} for n in range(6, 22, 2)]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    new_store(folder / "mlflow")
    search = {FAMILY: {"space": {"model": "random_walk", "search": {"window": [10, 20]}}}}
    data, baselines = small_data(populations=(POPULATION,)), ["naive", "lee_carter", *WINDOWS]
    return folder, sweep_in_process(
        write_experiment(folder, data, baselines=baselines, search=search), folder / "mlflow"
    )


@pytest.fixture
def report(swept, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *flags: cli("report", "test", "--store", swept[0] / "mlflow", *flags)


def test_every_figure_of_the_page_is_a_vector_file_that_stands_alone(swept, report, tmp_path):
    done = report("--figures", "new/figures", "--all-rows")
    drawn = {path.stem: ElementTree.parse(path).getroot() for path in (tmp_path / "new/figures").iterdir()}
    assert f"and {len(drawn)} figures in" in done.err
    page = Html((tmp_path / "report.html").read_text(encoding="utf-8"))
    labels = [found["aria-label"] for _, found in page.tags if "aria-label" in found]
    assert {root.find("{*}title").text for root in drawn.values()} == {label.partition(". ")[0] for label in labels}
    assert {"error-by-horizon", "error-by-age", "forecast-rates", "data-heatmap", "search-a-b"} <= drawn.keys()
    for root in drawn.values():
        assert {one.tag.partition("}")[2] for one in root.iter()} <= {
            "svg",
            "title",
            "desc",
            "g",
            "rect",
            "path",
            "text",
        }
        assert not any("class" in one.attrib or "nan" in one.get("d", "") for one in root.iter())
    rows = swept[1].leaderboard.rows
    texts = [one.text for one in drawn["error-by-horizon"].findall(".//{*}text")]
    assert {"Years ahead", "mse_log"} <= set(texts) and all(row.label in " ".join(texts) for row in rows)
    lines = drawn["error-by-horizon"].findall(".//{*}path[@fill='none']")
    assert len({(line.get("stroke"), bool(line.get("stroke-dasharray"))) for line in lines}) == len(rows) > 10
    assert f"{POPULATION} male" in [one.text for one in drawn["data-heatmap"].findall(".//{*}text")]


def test_a_file_is_no_folder(report, tmp_path):
    (tmp_path / "file").write_text("mine")
    for folder in ("file", "file/below", "report.html"):
        done = report("--figures", folder)
        assert (done.code, "is a file. Give a folder" in done.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_the_best_row_on_the_test_years_is_always_drawn(swept):
    def drawn(board):
        stored = StoredSweep(swept[1].run, board, [])
        return {trace.label for trace in ErrorBreakdown(stored).by_horizon().legend}

    board = swept[1].leaderboard
    left_out = [row for row in board.rows if row.label not in drawn(board) and not row.same_as][-1]
    rows = [replace(row, test=row.test | {"mse_log": 0}) if row is left_out else row for row in board.rows]
    found = drawn(replace(board, rows=rows))
    assert {left_out.label, board.champion.label, "lee_carter (baseline)"} <= found and len(found) == 5


def test_a_heatmap_s_cells_are_shapes_with_its_first_row_at_the_bottom():
    scale = ColourScale(Axis(0, 1), colours.RISING, "")
    image = scale.image(np.array([[0, 0, 1], [np.nan, 1, 1]]), np.zeros((2, 3), bool))
    assert svg.cell_paths(image) == {
        colours.UNKNOWN: "M0 0h1v1h-1z",
        colours.RISING[-1]: "M1 0h2v1h-2zM2 1h1v1h-1z",
        colours.RISING[0]: "M0 1h2v1h-2z",
    }
