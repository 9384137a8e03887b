"""The InfinityWEC screws: preliminary supplier values from Tables 4-1 and 4-2 of INFINITY D5.1."""

from typing import Any

_FULL_SCALE = {
    "lead": "0.12 m",
    "limits": {
        "tensile_force": "500 kN",
        "buckling_force": "325 kN",
        "rotational_speed": "1000 rpm",
        "axial_speed": "2 m/s",
        "temperature": "70 degC",
        "radial_force": "5 kN",
        "bending_moment": "9 kNm",
    },
}
_RIG = {
    "lead": "0.08 m",
    "limits": {
        "tensile_force": "16 kN",
        "rotational_speed": "750 rpm",
        "axial_speed": "1 m/s",
        "temperature": "70 degC",
    },
}

PRESETS: dict[str, dict[str, Any]] = {
    "infinitywec-full-normal": {**_FULL_SCALE, "dynamic_load_rating": "1360 kN"},
    "infinitywec-full-tough": {**_FULL_SCALE, "dynamic_load_rating": "1770 kN"},
    "infinitywec-rig-normal": {**_RIG, "dynamic_load_rating": "22200 N"},
    "infinitywec-rig-tough": {**_RIG, "dynamic_load_rating": "28900 N"},
}
