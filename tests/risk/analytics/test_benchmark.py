import pytest

from risk.analytics import benchmark


def test_it_names_the_device_and_times_both_precisions(cli, monkeypatch):
    monkeypatch.setattr(benchmark, "MANY", 64)
    found = cli.json("benchmark", "--seconds", 0, market=None)
    assert (found["devices"], len(found["book"])) == (["cpu:0"], 8)
    assert list(found["precisions"]) == ["float64", "float32"]
    for row in found["precisions"].values():
        assert row["revaluations_per_second"] * row["seconds"] == pytest.approx(64)
    assert "Revaluations a second" in cli("benchmark", "--seconds", 0, market=None)
