"""Rebuild the `denmark` sample from Statistics Denmark's deaths and person-years for 1974-2012.

pip install rdata
apt-get download r-cran-epi && dpkg -x r-cran-epi_*.deb epi
python scripts/samples/denmark.py epi/usr/lib/R/site-library/Epi/data/M.dk.rda
"""

import sys

import pandas as pd
import rdata

from mortality_models.data.samples import sample_path


def main(path: str) -> None:
    source = rdata.read_rda(path)["M.dk"]
    table = pd.DataFrame(
        {
            "population": "DNK",
            "sex": source["sex"].map({1: "male", 2: "female"}),
            "year": source["P"].astype(int),
            "age": source["A"].astype(int).astype(str).replace("99", "99+"),
            "deaths": source["D"].astype(int),
            "exposure": source["Y"].round(2),
        }
    ).sort_values("sex", kind="stable")
    table.to_csv(sample_path("denmark"), index=False, lineterminator="\n", compression={"method": "gzip", "mtime": 0})


if __name__ == "__main__":
    main(sys.argv[1])
