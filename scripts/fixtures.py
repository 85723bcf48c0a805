"""Write the stored-format fixtures that are missing: a small store, and a saved fit of every model.

    python scripts/fixtures.py [FOLDER]

Existing ones are left alone, since they stand for the files that users already have.
"""

import getpass
import io
import re
import shutil
import socket
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import chdir, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyarrow import parquet

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shock_rule import ShockRule
from mortality_models.data.source import read_data
from mortality_models.evaluation.backtest import calibrated, fit_fold, forecast_fold
from mortality_models.evaluation.plan import BacktestPlan
from mortality_models.models.catalog import create_model
from mortality_models.models.fit_files import FORMAT_VERSION
from mortality_models.models.names import MODELS
from mortality_models.models.storage import load_fit
from mortality_models.tracking.records import settings_key
from tests.funds import AMOUNTS, LIVES, columns, fund
from tests.models.cases import CASES, Case, for_model
from tests.support import ROOT, run_command, simulated_data, struck

# A basis is kept until past the year in which it reaches its long-term rate.
HORIZON, BASIS_HORIZON, LARGEST_FILE = 3, 30, 400_000
# Stands for the folder in which the store was made.
NOWHERE = "/fixture"
DATA = simulated_data(ages=range(0, 100, 5), years=range(1980, 2010))
SHOCKED = replace(struck(DATA, [2009], 1.2), shock_rule=ShockRule("auto"))
PLAN = {"horizon": 4, "folds": 2, "step": 4, "test_years": 4}
BASE_TABLE = "age,qx\n" + "".join(f"{age},{0.008 * 1.1 ** (age - 60):.5f}\n" for age in range(60, 100))
STATED = {"long_term_rate": 0.015, "follow_years": 5, "shock_tail": "permanent", "close_from": 90}
BASES = {"default": {}, "stated": STATED, "tabled": {"base_table": "table.csv", "base_year": 2005}}
WITH_EXCESS = {"base_year": 2009, "base_has_excess": True}
EXPERIMENT = f"""name: fixture
data: {{source: data.csv}}
backtest: {PLAN}
baselines: [naive, lee_carter]
search: {{arima: {{trials: 2}}}}
"""


def shocked_fund() -> MortalityData:
    table = columns(fund(lives=300_000, years=20), *LIVES, *AMOUNTS).query("age < 80")
    data = read_data(table.assign(year=table["year"] - 10), weighting="amounts", shocks="auto")
    return struck(data, [2008, 2009], 1.3)


def write_fit(case: Case, data: MortalityData, folder: Path, basis: dict[str, Any] | None) -> None:
    model, folds = create_model(case.model, **case.settings), BacktestPlan(**PLAN).validation_folds(data)
    data = for_model(model, data)
    validation = [forecast_fold(fit_fold(model, data, fold, seed=0), fold) for fold in folds]
    fit = calibrated(model.fit(data), data, validation)
    fit = fit if basis is None else fit.steadied().with_basis(**basis)
    fit.save(folder)
    forecast = fit.forecast(HORIZON if basis is None else BASIS_HORIZON)
    forecast.to_frame().to_csv(folder / "forecast.csv", index=False, float_format="%.9g")
    load_fit(folder)
    require_anonymous(folder)


def write_store(archive: Path, work: Path) -> None:
    """A sweep and a retrain, with the experiment, its data and what the commands then gave."""

    def run(*arguments: object) -> str:
        done = run_command(*arguments, "--store", "mlflow", cwd=work, MORTALITY_OPTUNA_STORAGE="")
        if done.code:
            sys.exit(done.err)
        return done.out

    work.mkdir()
    (work / "experiment.yaml").write_text(EXPERIMENT)
    for command, data in (("sweep", DATA.take(years=slice(-1))), ("retrain", DATA)):
        data.to_frame().to_csv(work / "data.csv", index=False)
        run(command, "experiment.yaml", "--sex", "male", "--workers", 1)
    for version in (1, 2):
        run("forecast", "fixture", "--version", version, "--horizon", HORIZON, "--out", f"forecast-{version}.csv")
    (work / "leaderboard.json").write_text(run("leaderboard", "fixture", "--format", "json"))
    for file in files_in(work):
        # Pictures and each version's copy of the package are large, and no command reads them back.
        is_package = "mortality_models" in file.relative_to(work).parts
        if is_package or file.suffix in (".png", ".html", ".lock", ".pyc") or file.name.startswith("."):
            file.unlink()
        else:
            forget_folder(file, work)
    require_anonymous(work)
    with tarfile.open(archive, "w:xz") as tar:
        for file in files_in(work):
            # A bare entry has no owner and no date.
            entry = tarfile.TarInfo(file.relative_to(work).as_posix())
            entry.size = file.stat().st_size
            tar.addfile(entry, io.BytesIO(file.read_bytes()))


def forget_folder(file: Path, folder: Path) -> None:
    if file.suffix != ".db":
        if file.suffix not in (".npz", ".parquet"):
            file.write_bytes(file.read_bytes().replace(bytes(folder), NOWHERE.encode()))
        return
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        for table, column in columns_of(database):
            update = f'UPDATE "{table}" SET "{column}" = replace("{column}", :old, :new) WHERE instr("{column}", :old)'
            database.execute(update, {"old": str(folder), "new": NOWHERE})
        # Old values linger in free pages.
        database.execute("VACUUM")


def columns_of(database: sqlite3.Connection) -> list[tuple[str, str]]:
    query = "SELECT t.name, c.name FROM sqlite_master AS t, pragma_table_info(t.name) AS c WHERE t.type = 'table'"
    return database.execute(query).fetchall()


def require_anonymous(folder: Path) -> None:
    paths = {str(path) for path in (ROOT, Path.home(), sys.prefix, sys.base_prefix, tempfile.gettempdir())} - {"/"}
    names = "|".join(map(re.escape, (getpass.getuser(), socket.gethostname())))
    telltale = re.compile("|".join([*(re.escape(f"{path}/") for path in paths), rf"\b({names})\b"]))
    for file in files_in(folder):
        if found := telltale.search(text_of(file)):
            sys.exit(f"{file.relative_to(folder)} holds '{found[0]}', which belongs to this machine.")


def text_of(file: Path) -> str:
    """The text in a file, without its packed numbers, which may spell a short name by chance."""
    if file.suffix == ".db":
        with closing(sqlite3.connect(file)) as database:
            cells = (database.execute(f'SELECT "{c}" FROM "{table}"').fetchall() for table, c in columns_of(database))
            return " ".join(map(str, cells))
    if file.suffix == ".npz":
        with np.load(file) as arrays:
            return str([*arrays, *(array.tolist() for array in arrays.values() if array.dtype.kind in "SU")])
    if file.suffix == ".parquet":
        table = parquet.read_table(file)
        return str([table.schema.metadata, table.to_pydict()])
    return file.read_text(encoding="utf-8")


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def main(folder: Path) -> None:
    if lacking := set(MODELS) - {case.model for case in CASES}:
        sys.exit(f"Add {', '.join(sorted(lacking))} to tests/models/cases.py first.")
    (folder / "fits").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        Path("table.csv").write_text(BASE_TABLE)
        draft = Path(scratch).resolve() / "draft"
        wanted = {f"{case.model}-{settings_key(*case)[:6]}": (case, DATA, None) for case in CASES}
        wanted |= {f"{name}-champion": (Case(name, {}), SHOCKED, {}) for name in ("lee_carter", "relative")}
        wanted |= {f"basis-{name}": (Case("apci", {}), SHOCKED, basis) for name, basis in BASES.items()}
        wanted["fund-by-amounts"] = (Case("relative", {}), shocked_fund(), BASES["tabled"] | WITH_EXCESS)
        for name, (case, data, basis) in wanted.items():
            if not (target := folder / "fits" / name).exists():
                write_fit(case, data, draft, basis)
                print(shutil.move(draft, target))
        if not (target := folder / "store.tar.xz").exists():
            write_store(draft.with_suffix(".xz"), draft)
            print(shutil.move(draft.with_suffix(".xz"), target))
    if large := [str(file) for file in files_in(folder) if file.stat().st_size > LARGEST_FILE]:
        sys.exit(f"Too large to keep: {', '.join(large)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "tests" / "fixtures" / f"format-{FORMAT_VERSION}")
