from dataclasses import dataclass
from pathlib import Path

import pytest

from benchmarks.carry_planted import Biology, home_file


@dataclass
class Home:
    biology: Biology
    file: Path
    planted: dict[str, int]

    def id_of(self, number):
        return next(name for name, own in self.planted.items() if own == number)

    def study(self, number=1, **shape):
        return self.biology.study(number, **{"spots": 700, "reads": 1000} | shape)


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    biology, file = Biology(members=16, others=100, seed=3), tmp_path_factory.mktemp("home") / "home.tsv"
    return Home(biology, file, home_file(biology, file, spots=900, reads=1000))
