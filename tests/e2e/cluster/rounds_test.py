"""Breaks a real cluster of three machines in mid-shake, round after round: rounds_test.py PROGRAM

By default it runs one round for each fault. PLUMBLINE_CLUSTER_ROUNDS asks for more, and
PLUMBLINE_CLUSTER_SEED gives the first round's seed, which chooses its fault, victim and moment.
Times are printed, and never checked.
"""
import csv
import json
import os
import random
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections import defaultdict
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime, timezone
from functools import partial
from pathlib import Path
from typing import Any

import grpc

import faults
from checks import check_node, check_webhook, expect, result_of
from example_cluster import ROOT, Cluster
from machines import Machine, end_children, isolate_this_program, run, wait_for
from outside import (RATE_HZ, SECOND_NS, Packet, Pusher, SeedLinkServer, Webhook, clock,
                     compile_ingest_messages)

FEEDS = ['seedlink', 'seedlink', 'push', 'push', 'replay']  # Of a round's buildings.
PACKET_SAMPLES = 10
# The detector's spans lie on this grid, so records that start on it give the same result.
GRID_S = 5
QUAKE = '--seed 3 --pga-g 1 --lead-in-s 8 --duration-s 6 --tail-s 400'.split()
EVENT_END_S = 19  # By then the event has ended, and so does the record that `replay` sends.
REPLAY_END_S = 22


def building_file(building: str, channels: list[str]) -> str:
    return f'''id = "{building}"
story_heights_m = [4.0, 3.5]
axis.x = {{period_s = 0.4, damping_ratios = [0.08]}}
detection = {{pre_event_s = 2, post_event_s = 3}}
''' + ''.join(f'[[sensor]]\nchannel = "{channel}"\nlevel = {level}\naxis = "x"\nunits = "m/s2"\n'
              for level, channel in enumerate(channels))


def sleep_until(time_s: float) -> None:
    time.sleep(max(0, time_s - time.time()))


@dataclass
class Building:
    id: str
    feed: str
    station: str
    # The nodes in the order in which its digitizer tries them, and in which its engineer does.
    entries: list[Machine]
    desks: list[Machine]
    nodes: list[str] = field(default_factory=list)  # The leader first.

    @property
    def channels(self) -> list[str]:
        if self.feed != 'seedlink':
            return ['L0', 'L1', 'L2']
        return [f'{self.station.replace("_", ".")}.0{level}.HNE' for level in range(3)]

    @property
    def engineer(self) -> str:
        return f'Engineer of {self.id}'


class Rounds:
    def __init__(self, folder: Path, program: Path) -> None:
        self.folder = folder
        self.webhook = Webhook(folder / 'webhook.log')
        self.seedlink = SeedLinkServer()
        self.cluster = Cluster(folder, program, f'''
            [[seedlink]]
            server = "{SeedLinkServer.ADDRESS}"
            [[alerts.route]]
            name = "webhook"
            url = "{Webhook.URL}"\n''')
        self.messages = compile_ingest_messages(ROOT / 'proto', folder)
        self.credentials = grpc.composite_channel_credentials(
            grpc.ssl_channel_credentials(self.cluster.authority.read_bytes()),
            grpc.access_token_call_credentials(self.cluster.tokens['ingest']))
        self.simulate()
        self.results: dict[str, Any] = {}  # Of the unbroken round, by feed.
        self.alarm_s = 0.0  # In the unbroken round, from the record's start.
        self.delays_s: dict[str, list[float]] = defaultdict(list)
        self.earlier: list[Building] = []

    def simulate(self) -> None:
        building, record = self.folder / 'building.toml', self.folder / 'record.csv'
        building.write_text(building_file('model', ['L0', 'L1', 'L2']))
        run(self.cluster.program, 'simulate', building, '--output', record, *QUAKE)
        header, *rows = record.read_text().splitlines(keepends=True)
        self.columns = [list(map(float, column)) for column in zip(*csv.reader(rows))][1:]
        record.write_text(header + ''.join(rows[GRID_S * RATE_HZ:REPLAY_END_S * RATE_HZ]))
        self.verdict = result_of(json.loads(
            run(self.cluster.program, 'analyze', building, record, '--json')))[0]

    def add_buildings(self, name: str, seed: int, choose: random.Random) -> list[Building]:
        """Those of the round before stay, to be checked again."""
        machines = self.cluster.machines
        buildings = [Building(f'{name}-{feed}{i}', feed, f'X{i}_{seed % 100_000}',
                              choose.sample(machines, 3), choose.sample(machines, 3))
                     for i, feed in enumerate(FEEDS)]
        for building in buildings:
            self.seedlink.add_station(building.station)
        self.cluster.set_buildings({each.id: building_file(each.id, each.channels)
                                    for each in self.earlier + buildings})
        if self.earlier:
            self.cluster.reload()
        else:
            for machine in machines:
                self.cluster.start(machine)
        return buildings

    def wait_until_ready(self, buildings: list[Building]) -> None:
        nodes = self.cluster.wait_for_nodes([building.id for building in buildings])
        for building in buildings:
            building.nodes = nodes[building.id]
            if building.feed == 'seedlink':
                addresses = {self.cluster.named(name).address for name in building.nodes}
                wait_for(f'{building.nodes} to ask SeedLink for {building.id}',
                         lambda: addresses <= self.seedlink.clients_of(building.station))

    def stream(self, buildings: list[Building], start_s: int, over: threading.Event) -> None:
        pushers = {each.id: Pusher(each.id, [f'{node.address}:7470' for node in each.entries],
                                   self.credentials, self.messages)
                   for each in buildings if each.feed == 'push'}
        for first in range(0, len(self.columns[0]), PACKET_SAMPLES):
            end = first + PACKET_SAMPLES
            if over.wait(start_s + end / RATE_HZ - time.time()):
                break
            for building in buildings:
                packet = Packet(start_s * SECOND_NS + first * SECOND_NS // RATE_HZ, dict(
                    zip(building.channels, (column[first:end] for column in self.columns))))
                if building.feed == 'seedlink':
                    self.seedlink.publish(building.station, packet)
                elif building.feed == 'push':
                    pushers[building.id].send(packet)
        for pusher in pushers.values():
            pusher.close()

    def replay(self, building: Building, start_s: int) -> None:
        sleep_until(start_s + GRID_S)
        with open(self.folder / 'replay.log', 'a') as log:
            subprocess.run(
                [self.cluster.program, 'replay',
                 self.folder / f'a/etc/plumbline/buildings/{building.id}.toml',
                 self.folder / 'record.csv', '--tls-ca', self.cluster.authority,
                 '--server', ','.join(f'{node.address}:7470' for node in building.entries),
                 '--start', datetime.fromtimestamp(start_s + GRID_S, timezone.utc).isoformat(),
                 '--patience-s', '120'], stdout=log, stderr=log, check=True,
                env=os.environ | {'PLUMBLINE_TOKEN': self.cluster.tokens['ingest']})

    def acknowledge(self, building: Building) -> None:
        """Once the webhook has the critical alarm, at the first node that accepts it."""
        alert = wait_for(f'the critical alarm of {building.id}', lambda: next(
            (each.alert for each in self.webhook.deliveries[building.id]
             if each.alert['event'] and each.alert['severity'] == 'SEVERITY_CRITICAL'), None))

        def ask_the_next_node() -> bool:
            node = building.desks.pop(0)
            building.desks.append(node)
            self.cluster.call(node, f'alerts/{alert["id"]}/acknowledge',
                              {'name': building.engineer})
            self.note(f'{node.name} took the acknowledgement of {building.id}')
            return True
        wait_for(f'a node to take the acknowledgement of {building.id}', ask_the_next_node)

    def check(self, building: Building) -> bool:
        for node in self.cluster.machines:
            expect(f'ended services of {node.name}', node.ended_services(), [])
            result = check_node(self.cluster, node, building.id, building.engineer)
            expect(f'{building.id} at {node.name}, verdict', result[0], self.verdict)
            expect(f'{building.id} at {node.name}, result', result,
                   self.results.setdefault(building.feed, result))
        check_webhook(building.id, self.webhook.deliveries[building.id], building.engineer)
        return True

    def note(self, text: str) -> None:
        print(clock(time.time()), text)

    def play(self, seed: int, fault: Any) -> None:
        choose = random.Random(seed)
        buildings = self.add_buildings(f'{fault.__name__}{seed}', seed, choose)
        primary = self.cluster.wait_for_database()
        self.wait_until_ready(buildings)
        timed = [building for building in buildings if building.feed != 'replay']
        victim = self.cluster.named(choose.choice(timed).nodes[0 if choose.random() < 0.85 else 1])
        victim = primary if fault in faults.OF_THE_PRIMARY else victim
        moment_s = (self.alarm_s - choose.uniform(0.15, 0.6) if choose.random() < 0.75
                    else choose.uniform(self.alarm_s, EVENT_END_S))
        self.note(f'seed {seed}: {fault.__name__} of {victim.name}, {moment_s - self.alarm_s:+.2f} '
                  f's from the alarm; the primary is {primary.name}; ' + ', '.join(
                      f'{each.id} on {"".join(each.nodes)} through {each.entries[0].name}'
                      for each in buildings))

        start_s = int(time.time()) // GRID_S * GRID_S
        over = threading.Event()
        pool = ThreadPoolExecutor(len(buildings) * 2 + 1)
        try:
            senders: list[Future[None]] = [pool.submit(self.stream, buildings, start_s, over)]
            senders += [pool.submit(self.replay, each, start_s)
                        for each in buildings if each not in timed]
            engineers = [pool.submit(self.acknowledge, each) for each in buildings]
            sleep_until(start_s + moment_s)
            with fault(self.cluster, victim):
                struck_s = time.time() - start_s
                self.note('the fault stands')
                for engineer in engineers:
                    engineer.result()
                time.sleep(choose.uniform(0.5, 8))
            self.note('the fault is healed')
            self.cluster.wait_for_database()
            self.cluster.wait_for_nodes([building.id for building in buildings])
            for building in self.earlier + buildings:
                wait_for('the result', partial(self.check, building))
        finally:
            over.set()
        for sender in senders:
            sender.result()
        self.earlier = buildings

        alarms_s = {each.id: next(got.time_s for got in self.webhook.deliveries[each.id]
                                  if got.alert['event']) - start_s for each in timed}
        if fault is faults.unbroken:
            self.alarm_s = min(alarms_s.values())
        elif struck_s < self.alarm_s:
            for each in timed:
                self.record_delay(fault.__name__, victim, each, alarms_s[each.id] - self.alarm_s)

    def record_delay(self, fault: str, victim: Machine, building: Building, delay_s: float) -> None:
        roles = dict(zip(building.nodes, ('its leader', 'its other node')))
        feed = building.feed
        if feed == 'push' and building.entries[0] is victim:
            feed = 'push to the victim'
        case = f'{fault} of {roles.get(victim.name, "the third node")}, {feed}'
        self.delays_s[case].append(delay_s)
        self.note(f'{building.id}, {case}: the alarm came {delay_s:.3f} s later than unbroken')

    def finish(self) -> None:
        print(f'{"Alarms after the fault, by how much later they came":60} count  median  longest')
        for case, delays_s in sorted(self.delays_s.items()):
            print(f'{case:60} {len(delays_s):5} {statistics.median(delays_s):5.2f} s '
                  f'{max(delays_s):6.2f} s')


def clean_up(folder: Path, keep_logs: bool) -> None:
    end_children()
    if keep_logs:
        logs = Path(tempfile.mkdtemp(prefix='plumbline-cluster-logs-'))
        for log in [*folder.glob('*.log'), *folder.glob('?/*.log')]:
            log.rename(logs / '-'.join(log.relative_to(folder).parts))
        print(f'The logs are in {logs}')
    shutil.rmtree(folder)


def main() -> None:
    isolate_this_program()
    os.umask(0o022)
    program = Path(os.environ.get('PLUMBLINE_TEST_PROGRAM', sys.argv[1]))
    first_seed = int(os.environ.get('PLUMBLINE_CLUSTER_SEED', 1))
    count = int(os.environ.get('PLUMBLINE_CLUSTER_ROUNDS', len(faults.FAULTS)))
    folder = Path(tempfile.mkdtemp(prefix='plumbline-cluster-'))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        rounds = Rounds(folder, program)
        rounds.play(0, faults.unbroken)
        for seed in range(first_seed, first_seed + count):
            rounds.play(seed, faults.FAULTS[seed % len(faults.FAULTS)])
        rounds.finish()
        clean_up(folder, keep_logs=False)
    except BaseException:
        traceback.print_exc()
        clean_up(folder, keep_logs=True)
        os._exit(1)  # Without waiting for the senders' threads.


if __name__ == '__main__':
    main()
