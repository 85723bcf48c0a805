"""The table for a paper, of one real sweep and of a set of them."""

import csv
import io
import re
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import mortality_models as mm
from mortality_models.cli.views.table.latex import latex
from mortality_models.tracking.population_set import member_tags
from mortality_models.workflows.sweep.options import SweepOptions
from mortality_models.workflows.sweep.progress import Progress
from mortality_models.workflows.sweep.request import SweepRequest, sweep
from mortality_models.workflows.table import read_table
from tests.report_pages import Html
from tests.stores import new_store, released_project
from tests.support import struck
from tests.sweeps import small_data, write_experiment
from tests.sweeps_in_process import sweep_in_process, without_ray

POPULATIONS = ("NA", "007", "=1+1", "overall", "[Côte] *d* _x_ |<b> & 5% #$^~{\\}", "Łódź ąþ 日本 Κως")
FAMILY = "*lucky* & <co>_"
PLAN = {"horizon": 4, "folds": 2, "step": 4, "test_years": 8}
SEARCH = {
    FAMILY: {"space": {"model": "own_models:Lucky", "search": {"shift": [0.0]}}},
    "双 twin": {"space": {"model": "lee_carter", "search": {"factors": [1]}}},
}
BASELINES = ["naive", "random_walk", "lee_carter"]
PLAIN, WALK = "lee_carter (baseline)", "random_walk (baseline)"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    new_store(folder := tmp_path_factory.mktemp("store"))
    return folder


@pytest.fixture(scope="module")
def swept(tmp_path_factory, store):
    folder = tmp_path_factory.mktemp("table")
    data = struck(small_data(populations=POPULATIONS), [2008], 1.4)
    path = write_experiment(folder, data, backtest=PLAN, search=SEARCH, baselines=BASELINES)
    return SimpleNamespace(outcome=sweep_in_process(path, store), data=mm.read_data(folder / "data.csv", shocks="auto"))


@pytest.fixture
def show(cli, swept, store):
    return lambda *flags, name="test": cli("table", name, "--store", store, *flags)


def board_of(name, store, **selection):
    board = mm.leaderboard(name, store=store, **selection)
    return board.set_index(board["name"] + np.where(board["baseline"], " (baseline)", ""))


def scores(board, on, metric):
    return {label: own[metric] for label, own in board[on].items()}


@pytest.mark.parametrize(
    ("by", "group", "on", "metric"),
    [
        ("population", "007", "test", "mse_log"),
        ("population", "NA", "validation", "e65_mae"),
        ("sex", "male", "test", "skill"),
        ("sex", "female", "validation", "coverage"),
    ],
)
def test_the_cells_are_the_leaderboard_s(swept, store, by, group, on, metric):
    table = mm.table("test", by=by, on=on, metric=metric, store=store)
    whole, part = board_of("test", store), board_of("test", store, **{by: group})
    assert table["overall"].to_dict() == pytest.approx(scores(whole, on, metric))
    assert table[group].to_dict() == pytest.approx(scores(part, on, metric))
    assert table["mcs_p_value"].isna().all() == (metric == "coverage")
    best_first = {"skill": -table["overall"], "coverage": (table["overall"] - 0.95).abs()}.get(metric, table["overall"])
    assert best_first.round(9).is_monotonic_increasing


def test_the_spread_is_over_the_seeds(swept, store):
    table = mm.table("test", by="sex", store=store)
    assert table.loc[FAMILY, "overall_sd"] == pytest.approx(board_of("test", store).loc[FAMILY, "test_sd"])
    assert table.loc[FAMILY, "male_sd"] == pytest.approx(board_of("test", store, sex="male").loc[FAMILY, "test_sd"])
    assert (table.loc[FAMILY, "seeds"], table.loc[PLAIN, "seeds"]) == (3, 1)
    assert np.isnan(table.loc[PLAIN, "male_sd"])


@pytest.mark.parametrize("by", ["horizon", "age"])
def test_horizons_and_ages_are_those_of_a_backtest(swept, store, by):
    table = mm.table("test", by=by, metric="mae", store=store)
    alone = getattr(mm.backtest(mm.create_model("lee_carter"), swept.data, mm.BacktestPlan(**PLAN)).test, f"by_{by}")
    assert table.attrs["groups"] == list(map(str, alone))
    assert table.loc[PLAIN, table.attrs["groups"]].tolist() == pytest.approx([one["mae"] for one in alone.values()])
    assert table["mean_rank"].tolist() == pytest.approx(
        table[table.attrs["groups"]].round(12).rank().mean(axis=1).tolist()
    )


def test_a_copy_says_so_and_shares_its_original_s_results(swept, store):
    table = mm.table("test", store=store)
    assert table.loc["双 twin", "remark"] == f"the same validation forecasts as {PLAIN}"
    assert table.loc["双 twin", ["mean_rank", "mcs_p_value"]].equals(table.loc[PLAIN, ["mean_rank", "mcs_p_value"]])
    assert (table["mcs_p_value"].iloc[0], table["in_mcs"].iloc[0]) == (1, True)
    assert table.loc["ensemble", "remark"].startswith("a blend of ")


def test_the_csv_is_the_frame_and_its_notes_are_apart(show, store):
    done, table = show("--format", "csv", "--on", "validation"), mm.table("test", on="validation", store=store)
    header, *rows = csv.reader(io.StringIO(done.out))
    assert {"NA", "007", "'=1+1", "overall (population)", "overall", *POPULATIONS[-2:]} <= set(header)
    assert (len(set(header)), [row[0] for row in rows]) == (len(header), table.index.tolist())
    assert [float(row[header.index("007")]) for row in rows] == table["007"].tolist()
    assert "flatter" in done.err and "flatter" not in show().out
    assert "Shock years are left out of a population that had them: 2008" in show().out


def test_markdown_keeps_names_as_text_and_has_the_best_in_bold(show, store):
    html = Html(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(show().out))
    assert all(name in html.text for name in (*POPULATIONS, FAMILY))
    assert {tag for tag, _ in html.tags} == {"p", "table", "thead", "tbody", "tr", "th", "td", "strong", "ul", "li"}
    shown = pd.DataFrame([re.findall(r"<td.*?>(.*)</td>", row) for row in html.source.split("<tr>")[2:]])
    table = mm.table("test", store=store)
    for column, own in zip(shown.columns[1:8], table.columns, strict=False):
        assert "<strong>" in shown[column][table[own].argmin()]
        assert "<strong>" not in shown[column][table[own].argmax()]
        numbers = [float(re.search(r"[\d.]+", text)[0]) for text in shown[column]]
        assert numbers == pytest.approx(table[own].tolist(), rel=0.005)


def compiled(text, folder):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    (folder / "table.tex").write_text(text, encoding="utf-8")
    body = r"\documentclass{article}\usepackage{booktabs}\begin{document}\listoftables\input{table}\end{document}"
    (folder / "paper.tex").write_text(body)
    for _ in range(2):
        done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=folder, capture_output=True, input=b"")
        assert done.returncode == 0, done.stdout.decode(errors="replace")
    return (folder / "paper.log").read_text(errors="replace")


def test_latex_escapes_names(show):
    text = show("--format", "latex").out
    assert r"{*}lucky{*} \& \textless{}co\textgreater{}\_" in text
    assert r"5\% \#\$\textasciicircum{}\textasciitilde{}\{\textbackslash{}\}" in text
    assert all(word in text for word in (r"\toprule", r"\bottomrule", r"\textbf", r"{\pm}", "Łódź"))


@pytest.mark.parametrize("flags", [(), ("--by", "age", "--metric", "mse"), ("--by", "horizon", "--metric", "skill")])
def test_latex_compiles_and_fits_the_page(show, flags, tmp_path):
    assert not re.search(
        "Overfull|too large|Missing character", compiled(show("--format", "latex", *flags).out, tmp_path)
    )


def test_latex_of_many_populations_goes_over_several_pages(swept, store, tmp_path):
    table = read_table("test", store)
    means, spreads = (
        own[["NA"] * 50 + [""]].set_axis([*(f"Area {n}" for n in range(50)), ""], axis=1)
        for own in (table.means, table.spreads)
    )
    text = latex(replace(table, means=means, spreads=spreads))
    assert re.findall(r"Area (\d+)", text) == list(map(str, range(50))) and text.count(r"\begin{table}") > 1
    assert not re.search("Overfull|too large", compiled(text, tmp_path))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--metric", "mselog"), "Did you mean 'mse_log'?"),
        (("--metric", "aic"), "Use --metric mse_log"),
        (("--metric", "e0_mae", "--by", "age"), "no value by age"),
        (("--sweep", "each-population"), "was not swept with --each-population"),
    ],
)
def test_bad_input(show, flags, message):
    done = show(*flags)
    assert (done.code, done.out, message in done.err) == (2, "", True)


def test_python_refuses_what_the_command_s_choices_do(store):
    for wrong in ({"by": "year"}, {"by": None}, {"on": "train"}):
        with pytest.raises(mm.InputError, match="no such choice"):
            mm.table("test", store=store, **wrong)


def test_without_test_years_it_is_on_validation_and_few_years_give_no_set(cli, store, tmp_path):
    plan = {"horizon": 4, "folds": 1, "test_years": 0}
    sweep_in_process(write_experiment(tmp_path, name="short", backtest=plan, baselines=BASELINES), store)
    table = mm.table("short", store=store)
    assert (table.attrs["on"], table["in_mcs"].isna().all()) == ("validation", True)
    assert "the years are too few to tell" in table.attrs["notes"][-1]
    for command in (("table", "short"), ("compare", "short", "2")):
        assert "held no years back" in cli(*command, "--on", "test", "--store", store).err


@pytest.mark.parametrize("version", [1, 2])
def test_released_stores_give_a_table(version, tmp_path):
    store = released_project(tmp_path, version) / "mlflow"
    for number in mm.sweeps("fixture", store=store).query("status == 'finished'")["sweep"]:
        table = mm.table("fixture", by="age", metric="mse_log", sweep=number, store=store)
        board = mm.leaderboard("fixture", sweep=number, store=store)
        assert table["overall"].tolist() == pytest.approx(sorted(own["mse_log"] for own in board["test"]))


def sweep_member(folder, store, name, population, populations, data=None, **keys):
    data = data or small_data(populations=(population,), seed=populations.index(population))
    keys = {"backtest": PLAN, "baselines": BASELINES} | keys
    path = write_experiment(folder, data, name=f"{name}-{populations.index(population)}", **keys)
    tags = member_tags(name, "key", population, populations)
    with without_ray():
        return sweep(SweepRequest(path, store=store), SweepOptions(tags=tags), Progress())


@pytest.fixture(scope="module")
def members(tmp_path_factory, store):
    """The second is noisy, ends earlier and has no random walk. The third is unfinished, and the last never began."""
    folder, names = tmp_path_factory.mktemp("set"), ["NA", "007", "C", "D"]
    search = {FAMILY: SEARCH[FAMILY]}
    sweep_member(folder, store, "it's", "NA", names, baselines=["naive"])
    sweep_member(folder, store, "it's", "NA", names, search=search)
    noisy = small_data(populations=("007",), years=range(1972, 2007), size=3e3)
    sweep_member(folder, store, "it's", "007", names, noisy, search=search, baselines=["naive", "lee_carter"])
    sweep_member(folder, store, "it's", "C", names).run.set_status("KILLED")
    return {"NA": board_of("it's-0", store), "007": board_of("it's-1", store)}


def table_of_the_set(store, **options):
    with pytest.warns(UserWarning, match="--resume"):
        return mm.table("it's", store=store, **options)


def test_a_set_has_each_population_s_latest_sweep_and_their_mean(members, store):
    table = table_of_the_set(store)
    assert table.attrs["groups"] == ["NA", "007"]
    for population, board in members.items():
        assert table[population].dropna().to_dict() == pytest.approx(scores(board, "test", "mse_log"))
    assert table.loc[PLAIN, "overall"] == pytest.approx(table.loc[PLAIN, ["NA", "007"]].mean())
    assert 0 < table.loc[FAMILY, "overall_sd"] <= table.loc[FAMILY, ["NA_sd", "007_sd"]].mean()
    notes = " ".join(table.attrs["notes"])
    assert "Left out: D (not swept); C (unfinished)." in notes
    assert re.search("2002.2009 for NA; 1999.2006 for 007", notes) and "different models" in notes


def test_a_row_does_not_win_by_missing_a_population(members, store):
    table, by_sex = table_of_the_set(store), table_of_the_set(store, by="sex")
    assert table.loc[WALK, "NA"] < table["overall"].min()
    assert table.loc[WALK, ["overall", "mean_rank", "mcs_p_value", "in_mcs"]].isna().all()
    assert (table.loc[WALK, "remark"], by_sex.loc[WALK, ["female", "male"]].isna().all()) == (
        "not scored for 007",
        True,
    )
    whole = table.dropna(subset="overall")
    assert table.index[: len(whole)].equals(whole.index)
    assert whole["mean_rank"].tolist() == whole[["NA", "007"]].round(12).rank().mean(axis=1).tolist()
    males = [board_of(f"it's-{n}", store, sex="male").loc[PLAIN, "test"]["mse_log"] for n in (0, 1)]
    assert by_sex.loc[PLAIN, "male"] == pytest.approx(np.mean(males))


@pytest.mark.parametrize("command", ["leaderboard", "compare 2", "report", "sweeps", "table --sweep 1"])
def test_what_reads_one_sweep_names_the_members_of_a_set(members, store, cli, command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    done = cli(command.split()[0], "it's", *command.split()[1:], "--store", store)
    assert (done.code, "it's-0, it's-1, it's-2. `mortality table`" in done.err) == (2, True)


def test_of_a_set_and_a_sweep_of_its_own_the_newer_is_taken(show, store, tmp_path):
    sweep_member(tmp_path, store, "both", "Member", ["Member"])
    sweep_in_process(write_experiment(tmp_path, small_data(populations=("Own",)), name="both"), store)
    done = show(name="both")
    assert ("Own" in done.out, "of its own, which is newer" in done.err) == (True, True)
    assert "Member" in show("--sweep", "each-population", name="both").out
    sweep_member(tmp_path, store, "both", "Member", ["Member"])
    done = show(name="both")
    assert ("Member" in done.out, "--sweep 1 gives its own" in done.err) == (True, True)
    assert "Own" in show("--sweep", "1", name="both").out


def test_compare_on_the_test_years(swept, store, cli):
    def compare(*arguments):
        return cli("compare", "test", *arguments, "--store", store)

    found, usual = (compare("naive", "lee_carter", "--json", *flags).json() for flags in (("--on", "test"), ()))
    plan = mm.BacktestPlan(**PLAN)
    ours, theirs = (mm.backtest(mm.create_model(name), swept.data, plan).test for name in ("naive", "lee_carter"))
    gaps = [ours.by_year[year]["mse_log"] - theirs.by_year[year]["mse_log"] for year in ours.by_year]
    assert (found["years"], found["mean_difference"]) == (7, pytest.approx(np.mean(gaps)))
    assert (found.keys(), found["dm_p_value"], found["clear"], usual["years"]) == (usual.keys(), None, False, 8)
    shown = compare(FAMILY, "naive", "--on", "test").out
    assert all(text in shown for text in ("yearly test errors, 2002-2009", "left out: 2008", "Welch"))
    assert "has no score on the test years" in compare(f"{FAMILY}-0", "naive", "--on", "test").err
