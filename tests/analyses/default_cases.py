"""Small studies whose answers depend on what they leave unsaid."""

SUN = [0, 0, 0, 0, 0, 0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.85, 0.85, 0.8, 0.7, 0.5, 0.3, 0.1, 0, 0, 0, 0, 0, 0]
PRICES = [0.08] * 16 + [0.4] * 6 + [0.08] * 2
ALL_SERVED = {"at_most": {"unmet_fraction": 0}}


def up_to(most):
    return {"min": 0, "max": most}


CASES = {
    "baseline-keeps-pump": {
        "load": {"series": 10},
        "pv": {"rated_kw": up_to(120), "capital_per_kw": 900, "output_per_kw": SUN},
        "grid": {"max_import_kw": 100, "import_price_per_kwh": 0.2},
        "water": {
            "demand_m3_per_day": 720,
            "pump_kw": up_to(80),
            "tank_m3": up_to(3000),
            "pump_capital_per_kw": 1500,
            "tank_capital_per_m3": 60,
        },
        "goal": {"at_most": {"unmet_fraction": 0, "unmet_water_fraction": 0}},
    },
    "baseline-of-one-big-set": {
        "load": {"series": [6] * 18 + [60] * 2 + [6] * 4},
        "pv": {"rated_kw": up_to(120), "capital_per_kw": 900, "output_per_kw": SUN},
        "battery": {"capacity_kwh": up_to(500), "capital_per_kwh": 300},
        "generator": {"rated_kw": {"choices": [0, 16, 24, 32, 48, 64]}, "capital_per_kw": 450, "fuel_price_per_l": 1.1},
        "goal": ALL_SERVED,
    },
    "cost-table-gives-free-pv": {
        "load": {"series": 2},
        "pv": {"rated_kw": up_to(30), "capital_table": [[10, 20000], [20, 60000]], "output_per_kw": SUN},
        "grid": {"max_import_kw": 100, "import_price_per_kwh": 0.05},
        "goal": ALL_SERVED,
    },
    "default-strategy": {
        "load": {"series": 10},
        "battery": {
            "capacity_kwh": up_to(200),
            "capital_per_kwh": 250,
            "life_cycles": 6000,
            "min_soc": 0.1,
            "round_trip_efficiency": 0.9,
        },
        "grid": {"max_import_kw": 100, "import_price_per_kwh": PRICES},
        "goal": ALL_SERVED,
    },
    "evaluate-under-optimal": {
        "load": {"series": [10] * 17 + [30] * 4 + [10] * 3},
        "generator": {"rated_kw": 30, "capital_per_kw": 500, "fuel_price_per_l": 1.2},
        "battery": {"capacity_kwh": 100, "capital_per_kwh": 300},
        "pv": {"rated_kw": 30, "capital_per_kw": 1000, "output_per_kw": SUN},
        "dispatch": {"strategy": "optimal"},
        "goal": {"at_most": {"unmet_fraction": 0.02}},
    },
    "example-breaks-limit-in-year-2": {"extends": "sand-point"},
    "grid-has-no-co2": {
        "load": {"series": 10},
        "pv": {"rated_kw": up_to(60), "capital_per_kw": 3500, "output_per_kw": SUN},
        "grid": {"max_import_kw": 20, "import_price_per_kwh": 0.1},
        "economics": {"carbon_price_per_kg": 0.15},
        "goal": ALL_SERVED,
    },
    "growth-stops": {
        "load": {"series": 10, "growth_per_year": 0.03},
        "generator": {"rated_kw": up_to(30), "capital_per_kw": 600, "fuel_price_per_l": 1.2},
        "economics": {"simulated_years": 2},
        "goal": ALL_SERVED,
    },
    "heat-from-nothing": {
        "load": {"series": 100},
        "heat": {"series": 400, "fuel_price_per_l": 1.0},
        "generator": {
            "rated_kw": 100,
            "must_run": 1,
            "capital_per_kw": 500,
            "fuel_price_per_l": 1.0,
            "heat_recovery_fraction": 0.9,
        },
        "grid": {"max_import_kw": 200, "import_price_per_kwh": 0.28},
        "goal": ALL_SERVED,
    },
    "hydrogen-starts-half-full": {
        "load": {"series": 10},
        "pv": {"rated_kw": up_to(200), "capital_per_kw": 1200, "output_per_kw": SUN},
        "electrolyzer": {"rated_kw": up_to(150), "capital_per_kw": 2000},
        "hydrogen_tank": {"capacity_kg": up_to(20000), "capital_per_kg": 15},
        "fuel_cell": {"rated_kw": 10, "capital_per_kw": 2500},
        "goal": {"at_most": {"unmet_fraction": 0.001}},
    },
    "mean-of-ratios": {
        "load": {"series": 5, "growth_per_year": 0.2},
        "pv": {"rated_kw": 30, "capital_per_kw": 1000, "output_per_kw": 1},
        "economics": {"project_years": 10, "simulated_years": 10},
    },
    "negative-irr": {
        "load": {"series": 10},
        "pv": {"rated_kw": 10, "capital_per_kw": 3000, "output_per_kw": 1, "life_years": 10},
        "economics": {"project_years": 10, "tariff_per_kwh": 0.03, "salvage": "none"},
    },
    "no-reliability-limit": {
        "load": {"series": 10},
        "generator": {"rated_kw": up_to(30), "capital_per_kw": 600, "fuel_price_per_l": 1.2},
    },
    "owned-generator-is-sold": {
        "load": {"series": 10},
        "grid": {"max_import_kw": 100, "import_price_per_kwh": 0.1},
        "generator": {
            "rated_kw": 200,
            "capital_per_kw": 0,
            "replacement_per_kw": 500,
            "fuel_price_per_l": 1.2,
            "life_years": 1000,
        },
    },
    "pump-and-tank-free": {
        "load": {"series": 10},
        "pv": {"rated_kw": up_to(120), "capital_per_kw": 900, "output_per_kw": SUN},
        "grid": {"max_import_kw": 100, "import_price_per_kwh": 0.2},
        "water": {"demand_m3_per_day": 720, "pump_kw": up_to(80), "tank_m3": up_to(3000)},
        "goal": {"at_most": {"unmet_fraction": 0, "unmet_water_fraction": 0}},
    },
    "quarter-hour-peak-generator": {
        "load": {"series": [80 if step in (32, 48, 72) else 20 for step in range(96)]},
        "generator": {"rated_kw": up_to(150), "capital_per_kw": 600, "fuel_price_per_l": 1.2},
        "goal": ALL_SERVED,
    },
    "reserve-without-limit": {
        "load": {"series": 40},
        "reserve": {"load_fraction": 0.3},
        "generator": {"rated_kw": up_to(100), "capital_per_kw": 500, "fuel_price_per_l": 1},
        "goal": ALL_SERVED,
    },
    "simulate-under-auto": {
        "load": {"series": 10},
        "battery": {
            "capacity_kwh": 70.3,
            "capital_per_kwh": 250,
            "life_cycles": 6000,
            "min_soc": 0.1,
            "round_trip_efficiency": 0.9,
        },
        "grid": {"max_import_kw": 100, "import_price_per_kwh": PRICES},
        "goal": ALL_SERVED,
        "dispatch": {"strategy": "auto"},
    },
    "standby-generator-never-ages": {
        "load": {"series": 10},
        "grid": {"max_import_kw": 100, "import_price_per_kwh": 0.1},
        "generator": {"rated_kw": 100, "capital_per_kw": 600, "fuel_price_per_l": 1.2},
        "economics": {"discount_rate": 0.02, "project_years": 30},
    },
}
