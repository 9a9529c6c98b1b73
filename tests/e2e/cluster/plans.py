"""What a round's seed chooses: its buildings, its fault, the victim and the moment."""
import random
from dataclasses import dataclass, field

import faults
from example_cluster import Cluster
from machines import Machine

FEEDS = ['seedlink', 'seedlink', 'push', 'push', 'replay']
ALARM_TO_END_S = 10  # From the first alarm until the event has ended and has its final result.
LONG_FAULT_S = 40  # Past the 30 s after which buildings move to the third node, or count as silent.


def building_file(building: str, channels: list[str]) -> str:
    return f'''id = "{building}"
story_heights_m = [4.0, 3.5]
axis.x = {{period_s = 0.4, damping_ratios = [0.08]}}
detection = {{pre_event_s = 2, post_event_s = 3}}
''' + ''.join(f'[[sensor]]\nchannel = "{channel}"\nlevel = {level}\naxis = "x"\nunits = "m/s2"\n'
              for level, channel in enumerate(channels))


@dataclass
class Building:
    id: str
    feed: str
    station: str
    # The nodes in the order in which its digitizer tries them, and in which its engineer does.
    entries: list[Machine]
    desks: list[Machine]
    acknowledgements: list[dict[str, str]] = field(default_factory=list)  # That a node accepted.

    @property
    def channels(self) -> list[str]:
        if self.feed != 'seedlink':
            return ['L0', 'L1', 'L2']
        return [f'{self.station.replace("_", ".")}.0{level}.HNE' for level in range(3)]

    @property
    def engineer(self) -> str:
        return f'Engineer of {self.id}'


class Plan:
    """Seed 0 is the unbroken round. The others go through the faults in turn."""

    def __init__(self, seed: int, cluster: Cluster) -> None:
        choose = random.Random(seed)
        turn, index = divmod(seed - 1, len(faults.FAULTS))
        self.seed = seed
        self.fault = faults.FAULTS[index] if seed else faults.unbroken
        self.buildings = [
            Building(f'round{seed}-{feed}{i}', feed, f'X{i}_{seed % 100_000}',
                     choose.sample(cluster.machines, 3), choose.sample(cluster.machines, 3))
            for i, feed in enumerate(FEEDS)]
        self.timed = self.buildings[:-1]  # Nothing tells when `replay` sent a packet.
        # Unless it must be the primary, the victim is the target's leader (rank 0) or standby.
        self.target = choose.choice(self.timed)
        self.rank = 1 if turn % 6 == 4 else 0
        self.after_alarm_s = (choose.uniform(0, ALARM_TO_END_S) if seed and turn % 4 == 3
                              else choose.uniform(-0.6, -0.2))
        # Counted from when every alarm has been delivered and acknowledged in spite of the fault.
        self.lasts_s = LONG_FAULT_S if turn % 8 == 2 else choose.uniform(0.5, 8)
