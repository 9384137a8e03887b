"""JSON Schemas of the API's answers. They are also the reference for its fields."""

from typing import Any

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
FLAG: Schema = {"type": "boolean"}


def record(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}


def array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _nullable(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]}


def _number(text: str = "") -> Schema:
    return {"type": ["number", "null"]} | ({"description": text} if text else {})


def _text(text: str = "") -> Schema:
    return {"type": ["string", "null"]} | ({"description": text} if text else {})


def _choice(*values: str) -> Schema:
    return {"type": "string", "enum": list(values)}


_QUANTILES = _nullable(record(**{"0.1": _number(), "0.5": _number(), "0.9": _number()})) | {
    "description": "Seconds until a failure has each probability, given survival so far."
}
_OPERATOR = {"time": TEXT, "by": TEXT, "reason": TEXT}
_FITTED = {
    "serial": _text("Null for the part that was there at the start."),
    "fitted_time": _text(),
    "initial_damage": _number(),
    "damage": _number("Initial and measured. 1 is the rated life."),
    "samples": _number(),
    "observed_seconds": _number(),
    "unobserved_seconds": _number("Uncovered time between the first and the newest sample."),
}
_COMPONENT = {
    "id": TEXT,
    **_FITTED,
    "first_sample_time": _text(),
    "observed_until": _text("When the newest sample ends. Forecasts start here."),
    "data_age_seconds": _number(),
    "skipped_samples": _number("Missing or implausible, since the first sample."),
    "coverage": _number("The observed share of the time."),
    "estimated_unobserved_damage": _number("Unobserved time at the long-term rate. It is not in `damage`."),
    "damage_intensity_per_second": _number("In the newest minute of samples."),
    "mean_damage_intensity_per_second": _number(),
    "remaining_life_seconds": _number("Until damage and estimate reach 1, at the long-term rate."),
    "remaining_life_at_hour_rate_seconds": _number(),
    "remaining_life_at_day_rate_seconds": _number(),
    "end_of_life_time": _text("When the remaining life ends: a screw's L10 date."),
    "forecast": record(
        method=_choice("sea_states", "plain_average"),
        note=TEXT,
        damage_intensity_per_second=_number("The long-term rate."),
        observed_seconds=_number("The observation that it rests on."),
        remaining_life_interval_seconds=_nullable(array(_number())) | {"description": "90 %, for the rate alone."},
        measured_share=_number("Of the rate, from sea states that were seen."),
        design_share=_number("From the design matrix."),
        fitted_share=_number("From the fitted law."),
    ),
}
_ALARM = {
    "wec": _text("Null for the daemon's own alarms."),
    "component": TEXT,
    "kind": TEXT,
    "severity": _choice("warning", "critical"),
    "state": _choice("active", "acknowledged", "returned", "shelved"),
    "active": FLAG,
    "acknowledged": FLAG,
    "peak": _number("For a screw a size, without sign."),
    "limit": _number(),
    "unit": _text(),
    "time": _text("When it first came, in sample time."),
    "last_time": TEXT,
    "peak_time": _text(),
    "duration_seconds": _number("The sum of its excursions."),
    "count": _number(),
    "detail": TEXT,
    "message": _text("Where, what, how much and what to do."),
    "acknowledgement": _nullable(record(**_OPERATOR)),
    "shelving": _nullable(record(**_OPERATOR, until=TEXT)),
}

SCHEMAS = {
    "Screw": record(
        **_COMPONENT,
        revolutions=_number(),
        pseudo_damage=_number("Revolutions times N to the exponent."),
        pseudo_damage_intensity_per_second=_number("In the newest minute of samples."),
        peak_damage_intensity_per_second=_number("Of any one sample."),
        equivalent_force_newtons=_number("Feq,T."),
        equivalent_force_margin_newtons=_number("Ca, with its factors, less Feq,T."),
        annual_equivalent_force_newtons=_number("Feq,1."),
        design_life_equivalent_force_newtons=_number("Feq."),
        mean_load_newtons=_number("ISO's Fm."),
        mean_speed_rps=_number(),
        l10_life_seconds=_number("Observed time over measured damage."),
        failure_probability=_number("The share of such screws that would have failed by now."),
        remaining_life_quantiles_seconds=_QUANTILES,
        condition={
            "type": "object",
            "additionalProperties": record(
                value=_number(), baseline=_number(), drift=_number("Over 1 alarms."), unit=TEXT
            ),
        },
    ),
    "Channel": record(
        **_COMPONENT,
        cycles=_number("With the open residue as half cycles, as in `damage`."),
        unit=TEXT,
        sn_curve=TEXT,
        equivalent_range=_number(
            "In `unit`: the one range that does the same damage in as many cycles, on the first slope."
        ),
        equivalent_stress_range_mpa=_number(),
        damage_equivalent_load=_number("In `unit`: the same at one cycle a second."),
        late_segments=_number("Stretches that came too late for their place, and were counted by themselves."),
        spectral=_nullable(
            record(
                seconds=_number("The window's length."),
                moments={"type": "object", "description": "Of the curve's stress, in angular frequency, by order."},
                crossing_rate_hz=_number(),
                peak_rate_hz=_number(),
                alpha1=_number(),
                alpha2=_number(),
                bandwidth=_number(),
                split_hz=_number(),
                damage_per_second={"type": "object", "additionalProperties": _number()},
                warnings=array(TEXT),
            )
        ),
    ),
    "Histogram": record(
        unit=TEXT,
        range_bin=_number(),
        mean_bin=_number(),
        bins=array(record(range=_number("The bin's centre."), mean=_number(), cycles=_number())),
    ),
    "Wec": record(
        id=TEXT,
        screws=array(reference("Screw")),
        channels=array(reference("Channel")),
        failure_probability=_number("Of one or more of its screws."),
        remaining_life_quantiles_seconds=_QUANTILES,
        weakest_component=_text("The one with the shortest remaining life."),
        next_service_time=_text(),
        failure_probability_before_service=_number("Given survival so far. Null once the service is overdue."),
        load_imbalance=_number("How far the most loaded screw was above the mean in the last hour."),
        sea_state=_nullable(record(hs_m=_number(), tp_s=_number())),
    ),
    "Farm": record(
        wecs_with_forecast=_number("The WECs that these figures include."),
        remaining_life_quantiles_seconds=_QUANTILES,
        expected_failures=_number("WECs in which a screw fails within the horizon."),
        horizon_seconds=_number(),
    ),
    "Alarm": record(**_ALARM),
    "Event": record(
        event=_choice("raised", "past", "returned", "acknowledged", "shelved", "unshelved"), event_time=TEXT, **_ALARM
    ),
    "Waveform": record(
        wec=TEXT,
        component=TEXT,
        kind=TEXT,
        time=_text("Of the peak."),
        seconds=array(_number("From the peak.")),
        signals={"type": "object", "additionalProperties": array(_number())},
    ),
    "SeaState": record(
        hs_m=_number(),
        tp_s=_number(),
        observed_seconds=_number(),
        pseudo_damage_per_hour=_number("For a channel, ranges in SI to the slope."),
        damage_per_hour=_number(),
        mean_power_watts=_number(),
    ),
    "Part": record(**_FITTED, removed_time=_text(), note=TEXT),
    "Refused": record(
        messages=array(record(time=TEXT, topic=TEXT, reason=TEXT, detail=TEXT, bytes=_number(), payload=TEXT)),
        points=array(record(time=TEXT, detail=TEXT, line=TEXT)),
    ),
}
