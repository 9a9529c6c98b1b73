"""What surrounds the cluster: a SeedLink server, digitizers that push samples, and a webhook."""
import json
import queue
import socketserver
import struct
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import grpc

from machines import OUTSIDE, run

RATE_HZ = 100
SECOND_NS = 10**9


@dataclass
class Packet:
    start_ns: int
    channels: dict[str, list[float]]


def miniseed_record(channel: str, start_ns: int, values: list[float]) -> bytes:
    """miniSEED 2 with blockette 1000: 256 bytes of big-endian doubles."""
    network, station, location, code = channel.split('.')
    start = datetime.fromtimestamp(start_ns // SECOND_NS, timezone.utc).timetuple()
    record = f'000001D {station:5}{location:2}{code}{network:2}'.encode() + struct.pack(
        f'>HHBBBxH Hhh 3xB 4xHH HHBBBx8x {len(values)}d',
        start.tm_year, start.tm_yday, start.tm_hour, start.tm_min, start.tm_sec,
        start_ns % SECOND_NS // 100_000, len(values), RATE_HZ, 1, 1, 64, 48, 1000, 0, 5, 1, 8,
        *values)
    return record.ljust(256, b'\0')


def seedlink_packet(kind: bytes, sequence: int, station: str, payload: bytes) -> bytes:
    header = struct.pack('<IQB', len(payload), sequence, len(station))
    return b'SE' + kind + header + station.encode() + payload


class SeedLinkServer(socketserver.ThreadingTCPServer):
    """Version 4. It keeps all of a station's packets, and resumes by number or by time."""
    daemon_threads = True
    ADDRESS = f'{OUTSIDE}:18000'

    def __init__(self) -> None:
        super().__init__((OUTSIDE, 18000), SeedLinkSession)
        self.lock = threading.Lock()
        self.stations: dict[str, list[tuple[int, bytes]]] = {}  # Each packet, after its end time.
        self.live: list[SeedLinkSession] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def add_station(self, station: str) -> None:
        with self.lock:
            self.stations.setdefault(station, [])

    def clients_of(self, station: str) -> set[str]:
        with self.lock:
            return {each.client_address[0] for each in self.live if station in each.wishes}

    def publish(self, station: str, packet: Packet) -> None:
        with self.lock:
            held = self.stations[station]
            first = len(held)
            for channel, values in packet.channels.items():
                record = miniseed_record(channel, packet.start_ns, values)
                held.append((packet.start_ns + len(values) * SECOND_NS // RATE_HZ,
                             seedlink_packet(b'2D', len(held), station, record)))
            for session in self.live:
                if station in session.wishes:
                    session.outbox.put(b''.join(data for _, data in held[first:]))


class SeedLinkSession(socketserver.StreamRequestHandler):
    server: SeedLinkServer
    disable_nagle_algorithm = True

    def handle(self) -> None:
        self.wishes: dict[str, list[str]] = {}  # For each station, the words after DATA.
        # Another thread writes, so that a frozen node holds up no other.
        self.outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self.write_all, daemon=True).start()
        try:
            for line in self.rfile:
                with self.server.lock:
                    self.outbox.put(self.answer(*line.decode().split()))
        except OSError:
            pass  # The node was killed.
        finally:
            self.outbox.put(None)
            with self.server.lock:
                self.server.live = [each for each in self.server.live if each is not self]

    def write_all(self) -> None:
        try:
            for data in iter(self.outbox.get, None):
                self.request.sendall(data)
        except OSError:
            pass

    def answer(self, verb: str, *words: str) -> bytes:
        if verb == 'HELLO':
            return b'SeedLink v4.0 :: SLPROTO:4.0\r\nA test\r\n'
        if verb == 'INFO':
            listed = [{'id': station} for station in self.server.stations if words[0] != 'ID']
            return seedlink_packet(b'JI', 0, '', json.dumps({'station': listed}).encode())
        if verb == 'STATION':
            self.station = words[0]
        if verb == 'DATA':
            self.wishes[self.station] = list(words)
        if verb == 'END':
            self.server.live.append(self)
            return b''.join(self.backlog())
        return b''.join(self.backlog()) + b'END' if verb == 'ENDFETCH' else b'OK\r\n'

    def backlog(self) -> Iterator[bytes]:
        for station, words in self.wishes.items():
            if words:
                first = 0 if words[0] == 'ALL' else int(words[0])
                from_s = datetime.fromisoformat(words[1]).timestamp() if words[1:] else 0
                yield from (data for end_ns, data in self.server.stations.get(station, [])[first:]
                            if end_ns > from_s * SECOND_NS)


def compile_ingest_messages(proto_folder: Path, folder: Path) -> Any:
    run('protoc', '-I', proto_folder, f'--python_out={folder}', 'plumbline/v1/ingest_service.proto')
    module: dict[str, Any] = {}
    exec((folder / 'plumbline/v1/ingest_service_pb2.py').read_text(), module)
    return module['StreamSamplesRequest'], module['StreamSamplesResponse']


class Pusher:
    """A digitizer that streams to one node. When that fails, or owes it an acknowledgement for
    `PATIENCE_S`, it sends the next node all that is not acknowledged."""
    PATIENCE_S = 2

    def __init__(self, building: str, addresses: list[str], credentials: grpc.ChannelCredentials,
                 messages: Any) -> None:
        self._building = building
        self._addresses = addresses
        self._credentials = credentials
        self._request_type, self._response_type = messages
        self._changed = threading.Condition()
        self._requests: list[bytes] = []
        self._acknowledged = 0
        self._progress_time = 0.0
        self._call: Any = None
        self._closed = False
        threading.Thread(target=self._stream_to_each, daemon=True).start()

    def send(self, packet: Packet) -> None:
        request = self._request_type(building=self._building)
        for channel, values in packet.channels.items():
            block = request.blocks.add(channel=channel, sample_rate_hz=RATE_HZ, values=values)
            block.start_time.FromNanoseconds(packet.start_ns)
        with self._changed:
            if self._acknowledged == len(self._requests):
                self._progress_time = time.monotonic()
            elif self._call and time.monotonic() > self._progress_time + self.PATIENCE_S:
                self._call.cancel()
            self._requests.append(request.SerializeToString())
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._call.cancel()

    def _requests_from(self, index: int, ended: threading.Event) -> Iterator[bytes]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: index < len(self._requests) or ended.is_set())
            if ended.is_set():
                return
            yield self._requests[index]
            index += 1

    def _stream_to_each(self) -> None:
        while not self._closed:
            for address in self._addresses:
                with grpc.secure_channel(address, self._credentials,
                                         [('grpc.use_local_subchannel_pool', 1)]) as channel:
                    self._stream(channel)
            time.sleep(0.1)

    def _stream(self, channel: grpc.Channel) -> None:
        ended = threading.Event()
        with self._changed:
            if self._closed:
                return
            self._progress_time = time.monotonic()
            self._call = channel.stream_stream('/plumbline.v1.IngestService/StreamSamples')(
                self._requests_from(self._acknowledged, ended))
        try:
            for answer in self._call:
                if not self._response_type.FromString(answer).stored:
                    break
                with self._changed:
                    self._acknowledged += 1
                    self._progress_time = time.monotonic()
        except grpc.RpcError:
            pass
        with self._changed:
            ended.set()
            self._changed.notify_all()


@dataclass
class Delivery:
    time_s: float
    sender: str
    key: str
    alert: dict[str, Any]


class Webhook(ThreadingHTTPServer):
    request_queue_size = 256
    URL = f'http://{OUTSIDE}:8080/'

    def __init__(self, log: Path) -> None:
        super().__init__((OUTSIDE, 8080), WebhookRequest)
        self.deliveries: dict[str, list[Delivery]] = defaultdict(list)  # By building.
        self.log = open(log, 'w', buffering=1)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def server_bind(self) -> None:
        socketserver.TCPServer.server_bind(self)  # Without the look-up of its own name.

    def handle_error(self, *_: Any) -> None:
        pass  # A node was killed while it sent.


class WebhookRequest(BaseHTTPRequestHandler):
    server: Webhook

    def do_POST(self) -> None:
        alert = json.loads(self.rfile.read(int(self.headers['Content-Length'])))
        got = Delivery(time.time(), self.client_address[0], self.headers['Idempotency-Key'], alert)
        self.server.deliveries[alert['building']].append(got)
        self.server.log.write(f'{clock(got.time_s)} {got.sender} {got.key} {alert["change"]} '
                              f'{alert["summary"]}\n')
        self.send_response_only(204)
        self.end_headers()


def clock(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, timezone.utc).strftime('%H:%M:%S.%f')[:-3]
