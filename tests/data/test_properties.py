"""Seeded tests. MORTALITY_TEST_SEEDS=5000 searches for longer."""

import os
from random import Random

import pytest

from mortality_models import InputError, read_data
from tests.data.layouts import random_data, write_somehow
from tests.data.made_up import hmd_text, rate, write
from tests.data.test_eurostat import bulk

SEEDS = range(int(os.environ.get("MORTALITY_TEST_SEEDS", 60)))
JUNK = [
    b"",
    b"\n",
    b",",
    b";",
    b"\t",
    b'"',
    b" ",
    b"-",
    b"+",
    b".",
    b"\0",
    b"\xff",
    b"9" * 30,
    b"1e999",
    b"nan",
    b"inf",
]
JUNK += [b"age", b"year", b"Total", b"male", b"2020", b"1-4", b"0", b"Y_OPEN", b"1950-1955", "\u00b2\u0663".encode()]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_table_in_any_layout_reads_back_equal(tmp_path, seed):
    random = Random(seed)
    data = random_data(random)
    found = read_data(write_somehow(data, tmp_path, random))
    assert found.to_frame().equals(data.to_frame())
    assert found.fingerprint == data.fingerprint


def damaged(content, random):
    for _ in range(random.choice([1, 1, 2, 10])):
        start = random.randint(0, min(len(content), random.choice([100, len(content)])))
        end = start + random.choice([0, 1, 1, 5, 40, 400, len(content)])
        other = random.randint(0, len(content))
        content = content[:start] + random.choice([*JUNK, content[other : other + 60]]) + content[end:]
    return content


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_file_gives_data_or_a_clear_error(tmp_path, seed):
    random = Random(seed)
    if seed % 4 == 0:
        text = random.choice([hmd_text("Norway, Death rates (period 1x1)", rate), bulk("demo_magec")])
        source = write(tmp_path / "rates.txt", text)
    else:
        while isinstance(source := write_somehow(random_data(random), tmp_path, random), dict):
            pass
    file = source if source.is_file() else random.choice(sorted(source.iterdir()))
    content = file.read_bytes()
    for _ in range(3):
        file.write_bytes(damaged(content, random))
        try:
            data = read_data(source)
        except InputError as error:
            assert str(tmp_path) in str(error)
        else:
            assert data.usable.any()
            assert (data.rates[data.usable] >= 0).all()
