"""Cost tables, grants and yearly changes in prices, against sums written out by hand."""

import numpy as np
import pytest

import hesjax
from tests.support import GENERATOR, IDEAL_BATTERY, LOAD, run, source

ROWS = [[1, 3000], [2, 5800], [3, 8300]]
TEN_YEARS = {"project_years": 10, "discount_rate": 0.1}


def capital_costs(table, sizes):
    study = {"load": {"series": 0}, "pv": {"rated_kw": 1, "output_per_kw": 0, "capital_table": table}}
    return hesjax.evaluate(study, {"pv.rated_kw": sizes}, "capital_cost")["capital_cost"].tolist()


def test_a_table_is_straight_lines_between_its_rows_and_past_its_ends():
    """The example in HOMER's manual, whose line goes on under the first row. A row for size 0 states that."""
    assert capital_costs([[0, 200], *ROWS], [0, 0.5, 1, 2, 2.5, 10]) == pytest.approx(
        [0, 1600, 3000, 5800, 7050, 25_800]
    )


def test_one_row_is_a_price_per_unit_of_size():
    assert capital_costs([[4, 1000]], [0, 2, 8]) == pytest.approx([0, 500, 2000])


def test_no_size_outside_a_table_is_free():
    assert capital_costs([[10, 1000], [20, 5000], [30, 4000]], [5, 8, 30, 90]) == pytest.approx([500, 800, 4000, 4000])


@pytest.mark.slow
def test_replacement_and_om_have_tables_of_their_own():
    pv = {"rated_kw": 2.5, "output_per_kw": 0, "life_years": 5, "capital_table": ROWS}
    tabled = pv | {"replacement_table": [[1, 1000], [3, 2000]], "om_table": [[2, 50], [3, 60]]}
    annuity = sum(1.1**-year for year in range(1, 11))
    for table, expected in (pv, [7050, 7050 / 1.1**5, 0]), (tabled, [7050, 1750 / 1.1**5, 55 * annuity]):
        costs = run(0, pv=table, economics=TEN_YEARS).costs
        assert costs.loc["pv", ["capital", "replacement", "om"]].tolist() == pytest.approx(expected)


@pytest.mark.slow
def test_dispatch_sees_the_tables_price_at_the_units_size():
    """Both tables give the same price at this size as the flat prices do, and set_points weighs both."""
    flat = {"generator": GENERATOR | {"life_hours": 2000}, "battery": IDEAL_BATTERY | {"capital_per_kwh": 1100}}
    tabled = {
        "generator": flat["generator"] | {"capital_per_kw": None, "capital_table": [[10, 8000], [30, 12_000]]},
        "battery": flat["battery"] | {"capital_per_kwh": None, "capital_table": [[50, 100_000], [150, 120_000]]},
    }
    first, second = (run(LOAD, **tables, dispatch={"strategy": "set_points"}).metrics for tables in (flat, tabled))
    assert second == pytest.approx(first) and first["battery_throughput_kwh"] > 0 and first["generator_hours"] > 4000


def test_a_grant_pays_a_share_of_the_first_price_only():
    pv = source(0, 10, life_years=5, installation_fraction=0.2)
    plain, granted = (run(0, pv=pv | keys, economics=TEN_YEARS) for keys in ({}, {"grant_fraction": 0.3}))
    assert granted.costs.loc["pv", ["capital", "grant"]].tolist() == pytest.approx([12_000, -3000])
    assert granted.metrics["capital_cost"] == granted.cash_flow["total"][0] == pytest.approx(9000)
    assert granted.metrics["npc"] == pytest.approx(plain.metrics["npc"] - 3000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("salvage", "returned"),
    [("remaining_life", 1000 * 0.95**10 / 2 / 1.1**10), ("scrap", 100 * (1.1**-4 + 1.1**-8 + 1.1**-10))],
)
def test_replacements_get_cheaper_year_by_year(salvage, returned):
    pv = source(0, life_years=4, replacement_escalation_per_year=-0.05, scrap_fraction=0.1)
    result = run(0, pv=pv, economics=TEN_YEARS | {"salvage": salvage})
    np.testing.assert_allclose(result.cash_flow["replacement"][[4, 8]], [1000 * 0.95**4, 1000 * 0.95**8])
    assert result.metrics["npc"] == pytest.approx(1000 * (1 + (0.95 / 1.1) ** 4 + (0.95 / 1.1) ** 8) - returned)


def test_grid_prices_change_year_by_year():
    grid = {
        "max_import_kw": 5,
        "import_price_per_kwh": 0.2,
        "charge_per_kw_year": 10,
        "import_escalation_per_year": 0.03,
    }
    grid |= {"max_export_kw": 5, "export_price_per_kwh": 0.1, "export_escalation_per_year": -0.02}
    flows, years = run(1, pv=source([0, 1] * 12, 3), grid=grid, economics=TEN_YEARS).cash_flow[1:], np.arange(1, 11)
    np.testing.assert_allclose(flows["import"], 4380 * 0.2 * 1.03**years)
    np.testing.assert_allclose(flows["om"], 50 * 1.03**years)
    np.testing.assert_allclose(flows["sales"], -8760 * 0.1 * 0.98**years)
