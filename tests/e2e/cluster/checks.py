"""What must hold for a building after a round. Each check raises Failure with what it found."""
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from example_cluster import Cluster
from machines import Failure, Machine
from outside import Delivery
from plans import Building


def expect(what: str, found: Any, expected: Any) -> None:
    if found != expected:
        raise Failure(f'{what}: {found}, and not {expected}')


def is_alarm(alert: dict[str, Any]) -> bool:
    return bool(alert['kind'] == 'ALERT_KIND_DRIFT')


def acknowledger_of(alert: dict[str, Any]) -> str | None:
    return alert['acknowledgement']['name'] if 'acknowledgement' in alert else None


@dataclass
class Result:
    verdict: str
    doubts: list[str]
    drift_ratios: list[float]


def result_of(assessment: dict[str, Any]) -> Result:
    return Result(assessment['verdict'], [doubt['kind'] for doubt in assessment['doubts']],
                  [story['peak_drift_ratio']['value']
                   for axis in assessment['axes'] for story in axis['stories']])


def check_like(what: str, result: Result, unbroken: Result) -> None:
    """An event that was pieced together may end up to a second sooner, which moves the draws."""
    if (result.verdict, result.doubts) != (unbroken.verdict, unbroken.doubts) or not all(
            math.isclose(own, other, rel_tol=0.01)
            for own, other in zip(result.drift_ratios, unbroken.drift_ratios, strict=True)):
        raise Failure(f'{what}: {result}, and unbroken {unbroken}')


def check_node(cluster: Cluster, node: Machine, building: Building) -> Result:
    """One event with one final result, and one acknowledged alert. Returns that result."""
    where = f'{building.id} at {node.name}'
    events = cluster.call(node, f'events?building={building.id}')['events']
    expect(f'{where}, events {[event["id"] for event in events]}', len(events), 1)
    event = events[0]
    expect(f'{where}, provisional', event['assessment']['provisional'], False)
    revisions = cluster.call(node, f'events/{event["id"]}/revisions')['revisions']
    expect(f'{where}, revisions', [each['cause'] for each in revisions], ['final_pass'])
    result = result_of(event['assessment'])
    expect(f'{where}, the revision', result_of(revisions[0]['event']['assessment']), result)
    state = cluster.call(node, f'buildings/{building.id}/state')
    expect(f'{where}, verdict', state['verdict'], result.verdict)

    alerts = cluster.call(node, f'alerts?building={building.id}')['alerts']
    # A side that lost its samples in mid-shake rightly says that it cannot tell, until it can.
    expect(f'{where}, alerts',
           [(alert['kind'], alert['event'], alert['severity'], alert['final_estimate'],
             acknowledger_of(alert)) for alert in alerts
            if alert['event'] and (is_alarm(alert) or not alert['final_estimate'])],
           [('ALERT_KIND_DRIFT', event['id'], 'SEVERITY_CRITICAL', True, building.engineer)])
    alarm = next(filter(is_alarm, alerts))
    kept = [alarm['acknowledgement'], *alarm['earlier_acknowledgements']]
    expect(f'{where}, lost acknowledgements',
           [each for each in building.acknowledgements if each not in kept], [])
    return result


def check_webhook(building: str, deliveries: list[Delivery], person: str) -> None:
    """It heard all of one alert, and can tell a repeat from news by the key alone."""
    where = f'{building} at the webhook'
    deliveries = [each for each in deliveries if is_alarm(each.alert)]
    alerts = [each.alert for each in deliveries]
    expect(f'{where}, alerts', len({alert['id'] for alert in alerts}), 1)
    expect(f'{where}, a final estimate', any(alert['final_estimate'] for alert in alerts), True)
    expect(f'{where}, acknowledgers', set(map(acknowledger_of, alerts)) - {None}, {person})
    keys = defaultdict(set)
    for each in deliveries:
        # A node that has judged two limits at once raises the alarm that the other escalates to.
        change = each.alert['change'].replace('ESCALATED', 'RAISED')
        keys[change, each.alert['severity']].add(each.key)
    for news, its_keys in keys.items():
        expect(f'{where}, keys {its_keys} for {news}', len(its_keys), 1)
    expect(f'{where}, distinct keys in {dict(keys)}', len({each.key for each in deliveries}),
           len(keys))
