"""The commands that answer these questions."""

import pandas as pd
import pytest


@pytest.mark.slow
def test_the_commands(town, snpop, tmp_path):
    town.save(tmp_path / "town")
    said = snpop("shortfall", "town", "--standard", "big", "--budget", "1k").out
    assert "is short 70 shelter spaces today. The plan leaves nobody unsheltered" in said
    assert "With a budget of $1,000: 30 people unsheltered" in said
    snpop("operate", "town", "--scenario", "small", "--opening-cost", "1000", "--out", "run")
    assert pd.read_csv(tmp_path / "run/assignments.csv")["evacuees"].sum() == 85
    assert "no storm" in snpop("operate", "town", "--scenario", "huge", "--out", "run", status=2).err
