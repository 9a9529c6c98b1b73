"""Machines made of Linux namespaces, joined by a bridge in a network of the test's own."""
import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import psutil

# The test's own address, at which it plays the sensors, the webhook and the people.
OUTSIDE = '10.0.0.1'
ISOLATED = ['unshare', '--net', '--ipc', '--mount', '--pid', '--mount-proc', '--kill-child']
SKIPPED = 77

Result = TypeVar('Result')


class Failure(Exception):
    pass


def wait_for(what: str, attempt: Callable[[], Result | None], limit_s: float = 120) -> Result:
    """Repeats `attempt` until it gives something true. It may raise Failure to say what lacks."""
    deadline = time.monotonic() + limit_s
    pause_s = 0.02
    while True:
        reason = ''
        try:
            if result := attempt():
                return result
        except (Failure, OSError) as error:
            reason = f': {error}'
        if time.monotonic() > deadline:
            raise Failure(f'waited {limit_s:.0f} s for {what}{reason}')
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.5)


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise Failure(f'{" ".join(map(str, command))}: {done.stderr}')
    return done.stdout


def isolate_this_program() -> None:
    """Starts this program again as the first process of new namespaces. However it then ends, the
    kernel ends all that it started and removes its mounts and its network."""
    if os.getpid() == 1 and os.environ.pop('PLUMBLINE_ISOLATED', ''):
        run('ip', 'link', 'set', 'lo', 'up')
        run('ip', 'link', 'add', 'switch', 'address', '02:00:00:00:00:01', 'up', 'type', 'bridge')
        run('ip', 'address', 'add', f'{OUTSIDE}/24', 'dev', 'switch')
        return
    try:
        run(*ISOLATED, 'ip', 'link', 'add', 'switch', 'type', 'bridge')
    except Failure as error:
        print(f'Skipped: this test needs root, to make namespaces.\n{error}')
        sys.exit(SKIPPED)
    environment = {name: value for name, value in os.environ.items()
                   if not name.lower().endswith('_proxy') and not name.startswith('PG')}
    environment |= {'PLUMBLINE_ISOLATED': '1', 'LC_ALL': 'C.UTF-8'}
    os.execvpe('unshare', [*ISOLATED, sys.executable, '-B', '-u', *sys.argv], environment)


def end_children() -> None:
    """Ends what this program started, so that its files can be removed."""
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            child.kill()
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()


def child_of(parent: subprocess.Popen[bytes]) -> psutil.Process:
    """unshare and nsenter stay outside a machine, and run the command as their one child."""
    process = psutil.Process(parent.pid)
    return wait_for(f'{parent.args!r} to start', lambda: next(iter(process.children()), None))


class Machine:
    """Has its own network, processes, /etc, /var/lib and /run, and shares the host's programs."""

    USERS = {'etcd': 'etcd', 'postgres': 'postgresql', 'plumbline': 'plumbline'}  # To their homes.
    FIRST_USER_ID = 60_000

    def __init__(self, name: str, number: int, folder: Path, programs: Path) -> None:
        self.name = name
        self.address = f'10.0.0.{number}'
        self.folder = folder
        self._hardware_address = f'02:00:00:00:00:{number}'
        self._programs = programs
        self._port = f'port-{name}'
        self._services: dict[str, tuple[subprocess.Popen[bytes], psutil.Process]] = {}

        etc = folder / 'etc'
        (etc / 'default').mkdir(parents=True)
        shutil.copy('/etc/ld.so.cache', etc)
        shutil.copytree('/etc/alternatives', etc / 'alternatives', symlinks=True)
        shutil.copytree('/etc/ssl', etc / 'ssl', ignore=shutil.ignore_patterns('private', 'certs'))
        (etc / 'hosts').write_text('127.0.0.1 localhost\n')
        passwd, group = 'root:x:0:0::/root:/bin/sh\n', 'root:x:0:\n'
        for number, (user, home) in enumerate(self.USERS.items(), self.FIRST_USER_ID):
            passwd += f'{user}:x:{number}:{number}::/var/lib/{home}:/bin/sh\n'
            group += f'{user}:x:{number}:\n'
            (folder / 'lib' / home).mkdir(0o700, parents=True)
            os.chown(folder / 'lib' / home, number, number)
        (etc / 'passwd').write_text(passwd)
        (etc / 'group').write_text(group)

    def boot(self) -> None:
        script = '''set -e
            mount --no-mtab --bind "$1/etc" /etc
            mount --no-mtab --bind "$1/lib" /var/lib
            mount --no-mtab --bind "$2" /usr/local/bin
            mount --no-mtab -t tmpfs none /dev/shm
            mount --no-mtab -t tmpfs none /run
            install -d -o postgres /run/postgresql
            echo up
            sleep infinity & wait'''  # The shell reaps orphans meanwhile.
        self._unshare = subprocess.Popen(
            [*ISOLATED, 'bash', '-c', script, 'init', self.folder, self._programs],
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert self._unshare.stdout
        with self._unshare.stdout as said:
            if (line := said.readline()) != b'up\n':
                raise Failure(f'{self.name} did not boot: {line.decode()}')
        self._init = child_of(self._unshare)
        run('ip', 'link', 'add', self._port, 'master', 'switch', 'up', 'type', 'veth', 'peer',
            'eth0', 'address', self._hardware_address, 'netns', str(self._init.pid))
        self.run('ip', 'address', 'add', f'{self.address}/24', 'dev', 'eth0')
        for device in 'lo', 'eth0':
            self.run('ip', 'link', 'set', device, 'up')

    def lose_power(self) -> None:
        self.plug(False)  # First, so that nobody hears its connections close.
        self._init.kill()

    def reboot(self) -> None:
        self._unshare.wait()
        for service in list(self._services):
            self.wait_for_end(service)
        with contextlib.suppress(Failure):  # It is gone, unless a connection still tries to close.
            run('ip', 'link', 'delete', self._port)
        self.boot()

    def plug(self, plugged: bool) -> None:
        run('ip', 'link', 'set', self._port, *(['master', 'switch'] if plugged else ['nomaster']))

    def reach(self, others: list['Machine'], reachable: bool) -> None:
        """Packets for an unreachable machine go to a hardware address that nobody has."""
        run('nsenter', '--target', str(self._init.pid), '--net', 'sh', '-ec', ';'.join(
            f'ip neighbour replace {other.address} dev eth0 nud permanent lladdr '
            + (other._hardware_address if reachable else '02:00:00:00:00:ff') for other in others))

    def _inside(self, user: str) -> list[str]:
        return ['nsenter', '--target', str(self._init.pid), '--net', '--ipc', '--mount', '--pid',
                'setpriv', '--reuid', user, '--regid', user, '--clear-groups', 'env',
                f'HOME=/var/lib/{self.USERS.get(user, "")}', 'PATH=/usr/local/bin:/usr/bin:/sbin']

    def run(self, *command: str | Path, user: str = 'root') -> str:
        return run(*self._inside(user), *command)

    def start(self, service: str, user: str, *command: str) -> None:
        # In a session of its own, so that a busy Linux gives it a share of the processors.
        with open(self.folder / f'{service}.log', 'ab') as log:
            entered = subprocess.Popen([*self._inside(user), *command], stdout=log, stderr=log,
                                       stdin=subprocess.DEVNULL, start_new_session=True)
        self._services[service] = entered, child_of(entered)

    def signal(self, service: str, number: int) -> None:
        # nsenter stops when its child does, and reaps it only after it has been continued.
        entered, process = self._services[service]
        process.send_signal(number)
        if number == signal.SIGCONT:
            entered.send_signal(number)

    def wait_for_end(self, service: str) -> None:
        self._services.pop(service)[0].wait()

    def ended_services(self) -> list[str]:
        return [name for name, (entered, _) in self._services.items() if entered.poll() is not None]
