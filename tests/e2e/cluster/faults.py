"""The faults. Each stands for as long as its `with` block, and is then healed."""
import signal
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from example_cluster import Cluster
from machines import Machine, wait_for


@contextmanager
def unbroken(cluster: Cluster, victim: Machine) -> Iterator[None]:
    yield


@contextmanager
def kill(cluster: Cluster, victim: Machine) -> Iterator[None]:
    victim.signal('plumbline', signal.SIGKILL)
    yield
    victim.wait_for_end('plumbline')
    cluster.start(victim, 'plumbline')


@contextmanager
def freeze(cluster: Cluster, victim: Machine) -> Iterator[None]:
    victim.signal('plumbline', signal.SIGSTOP)
    yield
    victim.signal('plumbline', signal.SIGCONT)


@contextmanager
def unplug(cluster: Cluster, victim: Machine) -> Iterator[None]:
    victim.plug(False)
    yield
    victim.plug(True)


@contextmanager
def partition(cluster: Cluster, victim: Machine) -> Iterator[None]:
    """Both sides still reach the sensors, the webhook and the people."""
    def connect(reachable: bool) -> None:
        with ThreadPoolExecutor() as at_once:
            changes = [at_once.submit(other.reach, [victim], reachable)
                       for other in cluster.others(victim)]
            victim.reach(cluster.others(victim), reachable)
        for change in changes:
            change.result()
    connect(False)
    yield
    connect(True)


def wait_for_failover(cluster: Cluster, victim: Machine) -> None:
    wait_for('a new primary', lambda: any(map(cluster.is_primary, cluster.others(victim))))


@contextmanager
def database(cluster: Cluster, victim: Machine) -> Iterator[None]:
    """Kills the primary, and first the Patroni that would restart it."""
    postmaster = (victim.folder / 'lib/postgresql/plumbline/postmaster.pid').read_text().split()[0]
    victim.signal('patroni', signal.SIGKILL)
    victim.run('sh', '-c', f'kill -KILL {postmaster}')
    yield
    wait_for_failover(cluster, victim)
    victim.wait_for_end('patroni')
    cluster.start(victim, 'patroni')


@contextmanager
def machine(cluster: Cluster, victim: Machine) -> Iterator[None]:
    """The primary's machine vanishes with its node and its etcd. Its disk loses nothing."""
    victim.lose_power()
    yield
    wait_for_failover(cluster, victim)
    victim.reboot()
    cluster.start(victim)


FAULTS = [kill, freeze, unplug, partition, database, machine]
OF_THE_PRIMARY = [database, machine]
