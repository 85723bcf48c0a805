"""Real data that ships with the package. The scripts in scripts/samples rebuild the files."""

from pathlib import Path

SAMPLES = {
    "denmark": "Statistics Denmark: deaths and person-years 1974-2012, by way of M.dk in the R package Epi.",
    "us": "US Social Security Administration: death probabilities 1900-2007, by way of the Society of Actuaries' "
    "tables 1501 and 1502 in the Python package pymort.",
}


def sample_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.csv.gz")
