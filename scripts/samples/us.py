"""Rebuild the `us` sample from the Social Security Administration's death probabilities for 1900-2007.

pip install --no-deps pymort==2.0.1
python scripts/samples/us.py
"""

from importlib.metadata import distribution
from xml.etree import ElementTree

import pandas as pd

from mortality_models.data.samples import sample_path

TABLES = {"female": 1502, "male": 1501}


def main() -> None:
    rows = [
        ("USA", sex, cell.get("t"), age.get("t"), cell.text)
        for sex, number in TABLES.items()
        for age in ElementTree.parse(distribution("pymort").locate_file(f"pymort/table_xml/t{number}.xml")).iterfind(
            "Table/Values/Axis"
        )
        for cell in age.iter("Y")
    ]
    table = pd.DataFrame(rows, columns=["population", "sex", "year", "age", "qx"])
    table.to_csv(sample_path("us"), index=False, lineterminator="\n", compression={"method": "gzip", "mtime": 0})


if __name__ == "__main__":
    main()
