"""deploy/cluster's example, set up by its own scripts on three machines."""
import json
import re
import shutil
import signal
import ssl
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any

from machines import Failure, Machine, run, wait_for

ROOT = Path(__file__).resolve().parents[3]
# So that a failover takes 8 s instead of 20. A Patroni that enforces its least ttl takes 20.
PATRONI_TIMES_S = {'ttl': 8, 'loop_wait': 1, 'retry_timeout': 3}


class Cluster:
    def __init__(self, folder: Path, program: Path, sections: str) -> None:
        """`sections` are added to each node's file."""
        self.folder = folder
        (folder / 'bin').mkdir()
        self.program = Path(shutil.copy(program, folder / 'bin/plumbline'))
        self.machines = [Machine(name, number, folder / name, folder / 'bin')
                         for number, name in enumerate('abc', 11)]
        files = folder / 'configured'
        run(ROOT / 'deploy/cluster/configure.sh', files,
            *(f'{machine.name}={machine.address}' for machine in self.machines))
        self.authority = files / 'ca.crt'
        self._tls = ssl.create_default_context(cafile=self.authority)
        self._tls.load_cert_chain(files / 'a/machine.crt', files / 'a/machine.key')

        for machine in self.machines:
            patroni = files / machine.name / 'patroni.yml'
            for key, value in PATRONI_TIMES_S.items():
                patroni.write_text(re.sub(rf' {key}: \d+', f' {key}: {value}', patroni.read_text()))
            with open(files / machine.name / 'server.toml', 'a') as server_file:
                server_file.write(sections)
            machine.boot()
            machine.run(files / machine.name / 'install.sh')

        self.tokens = {role: self.machines[0].run(
            'plumbline', 'tokens', 'create', role, '--role', role, '--data-dir',
            '/var/lib/plumbline', user='plumbline').strip() for role in ('ingest', 'operate')}
        for name in 'bc':
            run('cp', '-p', folder / 'a/lib/plumbline/tokens.json', folder / name / 'lib/plumbline')

    def start(self, machine: Machine, *services: str) -> None:
        """As the services' systemd units do."""
        lines = (machine.folder / 'etc/default/etcd').read_text().splitlines()
        commands = {
            'etcd': ['etcd', *(line for line in lines if line.startswith('ETCD_')), 'etcd'],
            'patroni': ['postgres', 'patroni', '/etc/patroni/config.yml'],
            'plumbline': ['plumbline', 'plumbline', 'serve', '--config',
                          '/etc/plumbline/server.toml']}
        for service in services or commands:
            machine.start(service, *commands[service])

    def others(self, machine: Machine) -> list[Machine]:
        return [other for other in self.machines if other is not machine]

    def named(self, name: str) -> Machine:
        return next(machine for machine in self.machines if machine.name == name)

    def _request(self, url: str, body: Any = None) -> Any:
        request = urllib.request.Request(
            url, None if body is None else json.dumps(body).encode(),
            {'Authorization': f'Bearer {self.tokens["operate"]}',
             'Content-Type': 'application/json'})
        try:
            with urllib.request.urlopen(request, timeout=3, context=self._tls) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            raise Failure(f'{url}: {error.read().decode()}') from None

    def call(self, machine: Machine, route: str, body: Any = None) -> Any:
        return self._request(f'https://{machine.address}:7471/api/v1/{route}', body)

    def is_primary(self, machine: Machine) -> bool:
        try:
            return bool(self._request(f'https://{machine.address}:8008/primary'))
        except (Failure, OSError):
            return False

    def wait_for_database(self) -> Machine:
        """Returns the primary, once both standbys follow it and one can be promoted."""
        def primary() -> Machine:
            members = self._request(f'https://{self.machines[0].address}:8008/cluster')['members']
            roles = {member['role']: member['name'] for member in members}
            if sorted(roles) != ['leader', 'replica', 'sync_standby']:
                raise Failure(str(members))
            leader = self.named(roles['leader'])
            status = self._request(f'https://{leader.address}:8008/primary')
            if [each['state'] for each in status.get('replication', [])] != ['streaming'] * 2:
                raise Failure(str(status))
            return leader
        return wait_for('a primary with two standbys', primary)

    def set_buildings(self, files: dict[str, str]) -> None:
        for machine in self.machines:
            folder = machine.folder / 'etc/plumbline/buildings'
            for old in folder.iterdir():
                old.unlink()
            for building, text in files.items():
                (folder / f'{building}.toml').write_text(text)

    def reload(self) -> None:
        for machine in self.machines:
            machine.signal('plumbline', signal.SIGHUP)

    def wait_for_nodes(self, buildings: list[str]) -> dict[str, list[str]]:
        """Returns each building's ready nodes, the leader first, once all nodes agree on them."""
        def view_of(machine: Machine) -> dict[str, list[str]]:
            status = self.call(machine, 'cluster')
            view = {each['building']: sorted(each['nodes'], key=each['leader'].__ne__)
                    for each in status['buildings'] if each['building'] in buildings}
            if (not status['database_up'] or sum(node['alive'] for node in status['nodes']) != 3
                    or sum(len(nodes) >= 2 for nodes in view.values()) != len(buildings)):
                raise Failure(f'{machine.name} says {status}')
            return view

        def agreed() -> dict[str, list[str]]:
            views = [view_of(machine) for machine in self.machines]
            if views.count(views[0]) != len(views):
                raise Failure(f'they differ: {views}')
            return views[0]
        return wait_for('two ready nodes for each building', agreed)
