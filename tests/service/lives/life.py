"""Run one seeded life: the clock moves, the operator acts, and the referee checks."""

import random

from tests.service.calls import Clock, in_process, migrated_in_advance, ok
from tests.service.lives.operator import Operator
from tests.service.lives.plants import random_contract, random_traits, starts_of
from tests.service.lives.record import DAY, day_of, days_from
from tests.service.lives.referee import Referee


def live(database_url, seed, days, **fixed):
    """How often each step and finding came up. A failure notes the steps that led to it."""
    rng, clock, log = random.Random(seed), Clock(), []
    traits = random_traits(rng) | fixed
    contract = random_contract(rng, traits, days)
    start = day_of(contract["start"])
    with in_process(migrated_in_advance(database_url), clock) as client:
        referee = Referee(client)

        def send(method, path, body=None, query=None):
            log.append(f"{now:%F %H:%M} {step.__name__}: {method} {path} {_brief(body, query)}")
            answer = ok(client.request(method, path, json=body, params=query))
            referee.witness((method, path, body, query), answer, now.date())
            referee.seen["requests"] += 1
            return answer

        operator = Operator(rng, traits, contract, send, referee.record)
        try:
            for now, step in _timetable(rng, operator, start, days):
                clock.set(now.isoformat())
                before = len(log)
                step(now)
                referee.seen[step.__name__] += len(log) > before
            referee.check(now.date(), start)
        except Exception as error:
            error.add_note("\n".join([f"Seed {seed}, {days} days: {contract}", *log[-15:]]))
            raise
    return referee.seen


def _timetable(rng, operator, start, days):
    eve = starts_of(start - DAY, 1)
    yield eve[9], operator.sign
    yield eve[13], operator.plan_tomorrow
    for date in days_from(start, start + (days - 1) * DAY):
        steps, hours = operator.steps_of_a_day(), starts_of(date, 1)
        for hour, step in zip(
            sorted(rng.sample(range(len(hours)), len(steps))), steps, strict=True
        ):
            # No nearer to the hour's end, since the service's clock runs on during a step.
            yield hours[hour].replace(minute=rng.choice([0, 20, 35])), step


def _brief(body, query):
    fields = (body or {}) | (query or {})
    return {
        name: "..." if isinstance(value, list) and name != "outages" else value
        for name, value in fields.items()
        if name != "plant"
    }
