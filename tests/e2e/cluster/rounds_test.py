"""Breaks a real cluster of three machines in mid-shake, round after round: rounds_test.py PROGRAM

By default it runs one round for each fault. PLUMBLINE_CLUSTER_ROUNDS asks for more, and
PLUMBLINE_CLUSTER_SEED gives the first round's seed, which chooses its fault, victim and moment.
Times are printed, and never checked.
"""
import csv
import json
import os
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
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone
from functools import partial
from pathlib import Path

import grpc

import faults
from checks import Result, check_like, check_node, check_webhook, expect, is_alarm, result_of
from example_cluster import ROOT, Cluster
from machines import end_children, isolate_this_program, run, wait_for
from outside import (RATE_HZ, SECOND_NS, Packet, Pusher, SeedLinkServer, Webhook, clock,
                     compile_ingest_messages)
from plans import Building, Plan, building_file

PACKET_SAMPLES = 10
# The detector's spans lie on this grid, so records that start on it give the same result.
GRID_S = 5
QUAKE = '--seed 3 --pga-g 1 --lead-in-s 8 --duration-s 6 --tail-s 400'.split()
REPLAY_END_S = 22  # The event has ended by then.


def note(text: str) -> None:
    print(f'{clock(time.time())} {text}\n', end='')


def sleep_until(time_s: float) -> None:
    time.sleep(max(0, time_s - time.time()))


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
        self.unbroken: dict[str, Result] = {}  # By feed.
        self.is_identical: dict[str, bool] = {}  # To that, by building.
        self.alarm_s = 0.0  # In the unbroken round, from the record's start.
        self.delays_s: dict[str, list[float]] = defaultdict(list)

    def simulate(self) -> None:
        building, record = self.folder / 'building.toml', self.folder / 'record.csv'
        building.write_text(building_file('model', ['L0', 'L1', 'L2']))
        run(self.cluster.program, 'simulate', building, '--output', record, *QUAKE)
        header, *rows = record.read_text().splitlines(keepends=True)
        self.columns = [list(map(float, column)) for column in zip(*csv.reader(rows))][1:]
        record.write_text(header + ''.join(rows[GRID_S * RATE_HZ:REPLAY_END_S * RATE_HZ]))
        self.verdict = result_of(json.loads(
            run(self.cluster.program, 'analyze', building, record, '--json'))).verdict

    def load(self, buildings: list[Building]) -> None:
        for building in buildings:
            self.seedlink.add_station(building.station)
        self.cluster.set_buildings({each.id: building_file(each.id, each.channels)
                                    for each in buildings})

    def wait_until_ready(self, buildings: list[Building]) -> None:
        nodes = self.cluster.wait_for_nodes([building.id for building in buildings])
        for building in buildings:
            if building.feed == 'seedlink':
                addresses = {self.cluster.named(name).address for name in nodes[building.id]}
                wait_for(f'{nodes[building.id]} to ask SeedLink for {building.id}',
                         lambda: len(addresses & self.seedlink.clients_of(building.station)) >= 2)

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
        """Once the webhook has the critical alarm. A node that is cut off may know it only as a
        warning, whose acknowledgement will lapse, so the engineer then goes on to the next."""
        alert = wait_for(f'the critical alarm of {building.id}', lambda: next(
            (each.alert for each in self.webhook.deliveries[building.id]
             if is_alarm(each.alert) and each.alert['severity'] == 'SEVERITY_CRITICAL'), None))

        def ask_the_next_node() -> bool:
            node = building.desks.pop(0)
            building.desks.append(node)
            taken = self.cluster.call(node, f'alerts/{alert["id"]}/acknowledge',
                                      {'name': building.engineer})['acknowledgement']
            building.acknowledgements.append(taken)
            note(f'{node.name} took the acknowledgement of {building.id}, {taken["severity"]}')
            return bool(taken['severity'] == 'SEVERITY_CRITICAL')
        wait_for(f'a node to take the acknowledgement of {building.id}', ask_the_next_node)

    def check(self, building: Building) -> bool:
        results = []
        for node in self.cluster.machines:
            expect(f'ended services of {node.name}', node.ended_services(), [])
            results.append(check_node(self.cluster, node, building))
        expect(f'{building.id}, the nodes\' results', results, results[:1] * len(results))
        expect(f'{building.id}, verdict', results[0].verdict, self.verdict)
        unbroken = self.unbroken.setdefault(building.feed, results[0])
        check_like(building.id, results[0], unbroken)
        self.is_identical[building.id] = results[0] == unbroken
        check_webhook(building.id, self.webhook.deliveries[building.id], building.engineer)
        return True

    def play_all(self, seeds: range) -> None:
        """Buildings are added six rounds early, since all three nodes run a new one for a while.
        They are kept for a round more, to show that nothing changes their results later."""
        plans = [Plan(seed, self.cluster) for seed in [0, *seeds]]
        for i, plan in enumerate(plans):
            self.load([each for near in plans[max(0, i - 1):i + 7] for each in near.buildings])
            if i == 0:
                for machine in self.cluster.machines:
                    self.cluster.start(machine)
            else:
                self.cluster.reload()
            self.play(plan, plans[max(0, i - 1)].buildings)

    def play(self, plan: Plan, earlier: list[Building]) -> None:
        primary = self.cluster.wait_for_database()
        self.wait_until_ready(plan.buildings)
        start_s = int(time.time()) // GRID_S * GRID_S
        over = threading.Event()
        pool = ThreadPoolExecutor(len(plan.buildings) + 2)
        senders = [pool.submit(self.stream, plan.buildings, start_s, over),
                   pool.submit(self.replay, plan.buildings[-1], start_s)]
        engineers = [pool.submit(self.acknowledge, each) for each in plan.buildings]

        moment_s = start_s + self.alarm_s + plan.after_alarm_s
        sleep_until(moment_s - 1)
        nodes = self.cluster.wait_for_nodes([building.id for building in plan.buildings])
        victim = (primary if plan.fault in faults.OF_THE_PRIMARY
                  else self.cluster.named(nodes[plan.target.id][plan.rank]))
        note(f'seed {plan.seed}: {plan.fault.__name__} of {victim.name}, {plan.after_alarm_s:+.2f} '
             f's from the alarm; the primary is {primary.name}; ' + ', '.join(
                 f'{each.id} on {"".join(nodes[each.id])} through {each.entries[0].name}'
                 for each in plan.buildings))
        sleep_until(moment_s)
        with plan.fault(self.cluster, victim):
            is_before_alarm = time.time() < start_s + self.alarm_s
            note('the fault stands')
            for engineer in engineers:
                engineer.result()
            time.sleep(plan.lasts_s)
        note('the fault is healed')
        self.cluster.wait_for_database()
        self.cluster.wait_for_nodes([building.id for building in plan.buildings])
        for building in plan.buildings + earlier:
            wait_for('the result', partial(self.check, building))
        over.set()
        for sender in senders:
            sender.result()
        note(f'seed {plan.seed} has passed')

        alarms_s = [next(got.time_s for got in self.webhook.deliveries[each.id]
                         if is_alarm(got.alert)) - start_s for each in plan.timed]
        if plan.fault is faults.unbroken:
            self.alarm_s = min(alarms_s)
        elif is_before_alarm:
            for building, alarm_s in zip(plan.timed, alarms_s):
                roles = dict(zip(nodes[building.id], ('its leader', 'its standby')))
                pushed_to_it = building.feed == 'push' and building.entries[0] is victim
                case = (f'{plan.fault.__name__} of {roles.get(victim.name, "the third node")}, '
                        f'{"push to the victim" if pushed_to_it else building.feed}')
                self.delays_s[case].append(alarm_s - self.alarm_s)
                note(f'{building.id}, {case}: {alarm_s - self.alarm_s:.3f} s later than unbroken')

    def finish(self) -> None:
        print(f'{sum(self.is_identical.values())} of {len(self.is_identical)} results had the '
              'unbroken drift to the bit.')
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
        rounds.play_all(range(first_seed, first_seed + count))
        rounds.finish()
        clean_up(folder, keep_logs=False)
    except BaseException:
        traceback.print_exc()
        clean_up(folder, keep_logs=True)
        os._exit(1)  # Without waiting for the senders' threads.


if __name__ == '__main__':
    main()
