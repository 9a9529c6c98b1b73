// An independent decoder reads what a simulated flight sends.

import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { it } from 'node:test';

import {
  common,
  type MavLinkPacket,
  MavLinkPacketParser,
  MavLinkPacketSplitter,
} from 'node-mavlink';

import { plumbline } from '../dashboard/site';

async function fly(...options: string[]) {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  const splitter = new MavLinkPacketSplitter();
  const packets: MavLinkPacket[] = [];
  splitter
    .pipe(new MavLinkPacketParser())
    .on('data', (packet: MavLinkPacket) => packets.push(packet));
  socket.on('message', (bytes) => splitter.write(bytes));
  const address = `127.0.0.1:${socket.address().port}`;
  const printed = await plumbline('place', 'simulate', '--json', '--mavlink', address, ...options);
  socket.close();
  assert.equal(splitter.invalidPackages, 0);
  assert.ok(packets.length > 100);
  const { landings } = JSON.parse(printed) as { landings: { error_m: number }[] };
  assert.ok((landings[0]?.error_m ?? 1) < 0.1);
  const targets = packets.map(({ protocol, payload }) =>
    protocol.data(payload, common.LandingTarget),
  );
  const [packet, first, last] = [packets[1], targets[0], targets.at(-1)];
  assert.ok(packet && first && last);
  return { header: packet.header, first, last };
}

it('sends MAVLink 2 landing targets in the frame of the vehicle', async () => {
  const { header, first, last } = await fly('--mavlink-system', '7');
  assert.deepEqual(
    [header.magic, header.msgid, header.sysid, header.seq],
    [0xfd, common.LandingTarget.MSG_ID, 7, 1],
  );
  assert.deepEqual(
    [first.frame, first.type, first.targetNum, first.positionValid],
    [common.MavFrame.BODY_FRD, common.LandingTargetType.VISION_FIDUCIAL, 1, 1],
  );
  // The search begins 4 m up, and the flight ends on the pad.
  assert.ok(first.z > 3 && first.z < 5 && last.z < 0.3 && last.timeUsec > first.timeUsec);
  assert.ok(Math.abs(first.distance - Math.hypot(first.x, first.y, first.z)) < 1e-5);
  assert.ok(Math.abs(Math.hypot(...first.q) - 1) < 1e-5);
});

it('sends them in the local frame too', async () => {
  const { first } = await fly('--mavlink-frame', 'local', '--seed', '2');
  assert.equal(first.frame, common.MavFrame.LOCAL_NED);
  // The pad lies 8 m north of home, give or take the error of GPS.
  assert.ok(Math.hypot(first.x - 8, first.y, first.z) < 3);
});
