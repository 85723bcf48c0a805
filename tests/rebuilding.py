"""A table made again from the raw projection and the JSON of `explain`, by the formulas of docs/basis.md alone.

Only Kannisto's curve is the product's. The ages are single ones, from after infancy.
"""

import numpy as np

from mortality_models.data.old_ages import Schedule, closed


def rebuilt(raw, note):
    """From rates shaped (series, age, year), whose series are a female and a male one."""
    logs, ages, steps = np.log(raw), np.array(note["ages"]), {one["name"]: one for one in note["steps"]}
    for name, step in steps.items():
        if step["applied"] and name != "projection":
            values = {key: np.array(one) if isinstance(one, list) else one for key, one in step["values"].items()}
            if name == "long_run":
                # The level in the data's last year, which a base table starts from.
                start = 2 * logs[..., :1] - logs[..., 1:2]
            logs = (
                base_table(logs, ages, start, **values) if name == "base_table" else STEPS[name](logs, ages, **values)
            )
    return np.exp(logs)


def local_lines(ages, bandwidth, childhood_stretch, **_):
    places = ages + childhood_stretch * np.log1p(ages)
    roots = [np.exp(-0.25 * ((places - place) / bandwidth) ** 2) for place in places]
    lines = [np.vander(places - place, 2) for place in places]
    return np.array([np.linalg.pinv(x * root[:, None])[1] * root for x, root in zip(lines, roots, strict=True)])


def smoothing(logs, ages, periods, noise_shares, deaths, smoother, cohort_penalty, roughest, noise_bandwidth):
    smooth, years = local_lines(ages, **smoother), np.arange(logs.shape[-1])
    rough, births = np.eye(len(ages)) - smooth, years - ages[:, None]

    def unexplained(table):
        own = rough @ table[:, :periods]
        return np.ravel([row - np.polyval(np.polyfit(years[:periods], row, 1), years[:periods]) for row in own])

    members = np.array([births == birth for birth in np.unique(births[:, :periods])], float)
    design = np.array([unexplained(member) for member in members]).T
    ridge = np.linalg.inv(design.T @ design + cohort_penalty * np.eye(len(members))) @ design.T
    cohorts = np.array([np.tensordot(ridge @ unexplained(table), members, 1) for table in logs])
    changes = (logs - cohorts) - (logs - cohorts)[..., :1]
    start = (logs - cohorts)[..., 0] + (rough @ changes)[..., :periods].mean(axis=-1).clip(-roughest, roughest)
    bumps, near = start @ (rough @ rough).T, np.exp(-0.5 * ((ages - ages[:, None]) / noise_bandwidth) ** 2)
    start -= noise_shares * np.minimum((bumps**2 * deaths) @ near / near.sum(axis=0), 1) * bumps
    return start[..., None] + smooth @ changes + cohorts


def long_run(logs, ages, rate, follow_years, converge_years, taper, limit, smoother, improvement_of, **_):
    rate = rate * (1 if taper is None else np.interp(ages, taper, (1, 0)))
    levels = np.concatenate([2 * logs[..., :1] - logs[..., 1:2], logs], axis=-1)
    if improvement_of == "q":
        levels = -np.expm1(-np.exp(levels))
        own = 1 - levels[..., 1:] / levels[..., :-1]
    else:
        own, rate = -np.diff(levels), -np.log1p(-rate)
    found = [levels[..., 1]]
    for year in range(2, logs.shape[-1] + 1):
        last = min(year, follow_years)
        smooth = own[..., last - 1] @ local_lines(ages, **smoother).T
        moved = year - max(last, 2)
        cohorts = np.pad(own[..., last - 1] - smooth, [(0, 0), (moved, 0)])[:, : len(ages)]
        reach = limit * np.exp(-(last - 1) / (follow_years - 1)) if limit else np.inf
        share = np.clip((year - follow_years) / (converge_years - follow_years), 0, 1)
        yearly = rate + (1 - 3 * share**2 + 2 * share**3) * ((smooth - rate).clip(-reach, reach) + cohorts)
        found.append(found[-1] * (1 - yearly) if improvement_of == "q" else found[-1] - yearly)
    return np.log(-np.log1p(-np.stack(found, axis=-1))) if improvement_of == "q" else np.stack(found, axis=-1)


def sexes(logs, ages, least_gaps, softness):
    lacking = softness * np.log1p(np.exp(0.1 + (least_gaps[0][:, None] - logs[1] + logs[0]) / softness))
    return logs + np.array([-lacking, lacking]) / 2


def shock_tail(logs, ages, excess, persistence, shock_years):
    return logs + excess * persistence ** np.arange(1, logs.shape[-1] + 1)


def closure(logs, ages, close_from, last_age):
    if close_from is None:
        return logs
    schedule = Schedule(np.exp(logs).swapaxes(1, 2), ages, np.ones(len(ages)))
    return np.log(closed(schedule, close_from, last_age=last_age).rates).swapaxes(1, 2)


def base_table(logs, data_ages, start, ages, q, excess, **_):
    start = start if excess is None else start + excess[..., None]
    change = np.expm1(-np.exp(logs)) / np.expm1(-np.exp(start))
    return np.log(-np.log1p(-q[..., None] * change[:, ages - data_ages[0]]))


STEPS = {step.__name__: step for step in (smoothing, long_run, sexes, shock_tail, closure)}
