"""For every flag of every command, a use in which it must change the result.

A case is the flag's value. After a `|` come any arguments that it needs beside it, which are in both runs.
"""

from pathlib import Path

import pandas as pd

from tests.support import simulated_data

DATA = simulated_data(ages=range(60, 100, 5), years=range(1990, 2010), populations=("A", "B"))
EXPERIMENT = "experiment.yaml"

# What each command is run with. Where it reads data, the file follows.
COMMANDS = {
    "init": "--out new.yaml --data",
    "sweep": f"{EXPERIMENT} --data",
    "retrain": f"{EXPERIMENT} --force --data",
    "schedule": f"{EXPERIMENT} --data",
    "fit": "naive --data",
    "backtest": "lee_carter --horizon 2 --folds 1 --step 1 --test-years 2 --data",
    "life-table": "--model random_walk --paths 40 --data",
    "data inspect": "",
    "data convert": "--out long.csv",
}
# These are run on the experiment and its store.
ON_THE_STORE = {
    "compare": "2",
    "risk": "--interest 0.03 --paths 400 --refits 30 --sex male",
} | dict.fromkeys(
    ("leaderboard", "report", "ui", "forecast", "explain", "changes", "promote", "rollback", "sweeps", "table"), ""
)

# The file to read, and then the case.
DATA_FLAGS = {
    "--data": ("plain.csv", "other.csv"),
    "--reference": ("plain.csv", "other.csv | --shocks auto"),
    "--years": ("plain.csv", "1992-2008"),
    "--ages": ("plain.csv", "65-"),
    "--sex": ("plain.csv", "male"),
    "--population": ("plain.csv", "B"),
    "--weighting": ("plain.csv", "amounts"),
    "--exclude-years": ("plain.csv", "2009"),
    "--shocks": ("plain.csv", "2007,2009"),
    "--shock-half-life": ("plain.csv", "5 | --shocks 2007,2009"),
    "--quantity": ("unnamed.csv", "rate"),
    "--per": ("rates.csv", "2"),
    "--counts-in": ("plain.csv", "exposure=2"),
    "--sex-of": ("coded.csv", "8=male | --sex-of 7=female"),
    "--population-of": ("rates.csv", "Z | --population Z"),
    "--column": ("twice.csv", "mx=ignore"),
    "--where": ("plain.csv", "sex=male"),
    "--label": ("labelled.csv", "Eldest=95-99"),
    "--age-definition": ("single.csv", "reached"),
    "--sheet": ("book.xlsx", "B"),
    "--decimal": ("thousands.csv", ","),
    "--zero-mark": ("marked.csv", "nil"),
    "--encoding": ("dos.csv", "cp737 | --population Κως"),
    "--last-observed-year": ("plain.csv", "2008"),
}

_COMPUTE = {
    "--trials": "7",
    "--time-limit": "5m",
    "--workers": "1",
    "--gpus-per-trial": "0",
    "--address": "ADDRESS",
    "--optuna-storage": "sqlite:///studies.db",
}
_UNCERTAINTY = {
    "--horizon": "3",
    "--out": "f.csv",
    "--level": "0.5",
    "--interval": "trend",
    "--bootstrap": "2",
    "--paths-out": "p.csv | --horizon 1",
    "--paths": "2 | --paths-out p.csv --horizon 1",
    "--seed": "1 | --paths-out p.csv --paths 2",
}
_CHAMPION = {"--version": "1", "--population": "B", "--sex": "female"}
_BASIS = {
    "--basis": "model",
    "--smoothing": "| --basis model",
    "--long-term-rate": "0.03",
    "--follow-years": "2 | --long-term-rate 0.09",
    "--converge-years": "3 | --long-term-rate 0.03",
    "--taper": "60-70 | --long-term-rate 0.03",
    "--order-sexes": "| --basis model",
    "--shock-tail": "permanent",
    "--close-from": "80",
    "--base-table": "rates.csv",
    "--base-year": "2000 | --base-table rates.csv",
    "--base-has-excess": "| --base-table rates.csv --base-year 2009",
}


def basis_cases(beside):
    """With the arguments that make a command give all its digits."""
    return {flag: f"{case} {'' if '|' in case else '|'} {beside}" for flag, case in _BASIS.items()}


OWN_FLAGS = {
    "init": {"--out": "mine.yaml", "--name": "mine"},
    "sweep": _COMPUTE | {"--seed": "3"},
    "retrain": _COMPUTE | {"--seed": "3", "--env-file": "job.env"},
    "schedule": _COMPUTE
    | {
        "--every": "daily",
        "--systemd": "",
        "--install": "",
        "--remove": "",
        "--log": "job.log",
        "--env-file": "job.env",
    },
    "leaderboard": {
        "--by": "test_mae",
        "--all": "",
        "--population": "B",
        "--sex": "male",
        "--format": "csv",
        "--sweep": "1",
    },
    "compare": {"--json": "", "--on": "test", "--sweep": "1"},
    "sweeps": {"--json": ""},
    "table": {"--by": "age", "--on": "validation", "--metric": "mae", "--format": "latex", "--sweep": "1"},
    "report": basis_cases("") | {"--out": "page.html", "--figures": ".", "--all-rows": "", "--sweep": "1"},
    "ui": {"--port": "5123"},
    "changes": basis_cases("--json") | {"--from": "1", "--to": "2 | --from 1", "--json": ""},
    "rollback": {"--version": "2", "--list": ""},
    "forecast": _UNCERTAINTY
    | _CHAMPION
    | basis_cases("--out f.csv")
    | {
        "--value": "q",
        "--layout": "wide | --out f.csv",
        "--to-age": "120 | --out f.csv",
    },
    "explain": _CHAMPION | basis_cases("--json") | {"--interest": "0.01", "--json": ""},
    "life-table": basis_cases("--period 2020 --out f.csv --shocks 2009")
    | {
        "--basis": "default",
        "--period": "2020",
        "--cohort": "1950",
        "--interest": "0.02",
        "--at": "70",
        "--out": "f.csv",
        "--model": "naive",
        "--set": "window=5",
        "--level": "0.5",
        "--paths": "50",
        "--seed": "1",
    },
    "risk": _CHAMPION
    | basis_cases("--json")
    | {
        "--interest": "0.01",
        "--at": "80",
        "--paths": "500",
        "--refits": "35",
        "--seed": "1",
        "--out": "f.csv",
        "--json": "",
    },
    "fit": _UNCERTAINTY | {"--set": "window=5", "--json": ""},
    "backtest": {
        "--set": "window=5",
        "--horizon": "3",
        "--folds": "2",
        "--step": "3 | --folds 2",
        "--test-years": "3",
        "--json": "",
    },
    "data convert": {"--out": "long.parquet"},
}
# Uses that need other arguments than the command's usual ones.
OTHER_USES = {
    ("sweep", EXPERIMENT): {"--resume": "", "--each-population": ""},
    ("retrain", EXPERIMENT): {"--force": "", "--json": ""},
    ("life-table", f"{EXPERIMENT} --paths 40"): _CHAMPION | basis_cases("--period 2020 --out f.csv"),
    ("backtest", "ar_arch --horizon 2 --folds 1 --test-years 0 --data plain.csv"): {"--seed": "1"},
    ("backtest", "lee_carter --data plain.csv"): {
        "--gap-years": "2000 | --gap-ages 70",
        "--gap-ages": "70 | --gap-years 2000",
    },
}


def write_data_files(folder: Path):
    table = DATA.to_frame().drop(columns="rate")
    table["age"] = [f"{age}-{age + 4}" for age in table.pop("age")]
    table = table.drop(columns="age_width")
    rates = table.query("population == 'A'").eval("rate = deaths / exposure")[["year", "age", "sex", "rate"]]
    other = table.assign(population=table.population + "2", deaths=table.deaths * (1 + (table.year >= 2007) / 2))
    files = {
        "plain.csv": table,
        "other.csv": other,
        "rates.csv": rates,
        "unnamed.csv": rates.rename(columns={"rate": "value"}),
        "twice.csv": rates.eval("mx = 2 * rate"),
        "coded.csv": table.replace({"sex": {"female": 7, "male": 8}}),
        "labelled.csv": table.replace({"age": {"95-99": "Eldest"}}),
        "marked.csv": table.assign(deaths=table.deaths.astype(object).mask(table.index == len(table) - 1, "nil")),
        "single.csv": simulated_data(ages=range(75, 90), years=DATA.years).to_frame().drop(columns="rate"),
    }
    for name, frame in files.items():
        frame.to_csv(folder / name, index=False)
    table.replace({"population": {"A": "Κως"}}).to_csv(folder / "dos.csv", index=False, encoding="cp737")
    thousands = table.assign(
        exposure=[f"{size / 1000:.3f}" for size in table.exposure], deaths=table.deaths.astype(int) // 100
    )
    thousands.to_csv(folder / "thousands.csv", index=False, sep=";")
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        for name, own in table.groupby("population"):
            own.to_excel(book, sheet_name=name, index=False)
    (folder / "job.env").write_text("FROM_THE_FILE=1\n")
    (folder / "job.env").chmod(0o600)
