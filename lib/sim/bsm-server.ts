// Puts a simulated BSM on 127.0.0.1 or on a serial path.
import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { openChannel } from '../devices/port';
import { hasCrc, MBAP_BYTES, withCrc, withMbap, WRITE } from '../devices/modbus/framing';
import type { LineSettings } from '../devices/modbus/settings';
import { SetupError } from '../core/findings';
import type { BsmModbus, Reply } from './bsm-modbus';

export interface BsmServer {
  /** Absent on a serial path. */
  port?: number;
  close(): Promise<void>;
}

interface Peer {
  write(bytes: Buffer): unknown;
  reset?(): unknown;
}

/** The next request's unit and PDU, and how many bytes are used up. Null if more are needed. */
type Split = (received: Buffer) => { request: Buffer | null; used: number } | null;

const splitTcp: Split = (received) => {
  const used = received.length < MBAP_BYTES ? Infinity : MBAP_BYTES + received.readUInt16BE(4);
  return used <= received.length ? { request: received.subarray(MBAP_BYTES, used), used } : null;
};

const splitRtu: Split = (received) => {
  for (let at = 0; at + 8 <= received.length; at++) {
    const used = at + (received[at + 1] === WRITE ? 9 + (received[at + 6] ?? 0) : 8);
    if (used <= received.length && hasCrc(received.subarray(at, used)))
      return { request: received.subarray(at, used - 2), used };
  }
  return received.length > 512 ? { request: null, used: received.length - 256 } : null;
};

async function send(peer: Peer, frame: Buffer, { delayMs, fault }: Reply, signal: AbortSignal): Promise<void> {
  if (delayMs > 0) await sleep(delayMs, undefined, { signal });
  if (fault === 'damaged-reply') frame.writeUInt8(frame.readUInt8(frame.length - 1) ^ 1, frame.length - 1);
  if (fault === 'reset') peer.reset?.();
  else if (fault !== 'split-reply') peer.write(frame);
  for (const byte of fault === 'split-reply' ? frame : []) {
    peer.write(Buffer.of(byte));
    await sleep(1, undefined, { signal });
  }
}

function receiver(
  meters: readonly BsmModbus[],
  isTcp: boolean,
  peer: Peer,
  signal: AbortSignal,
): (bytes: Buffer) => void {
  let received = Buffer.alloc(0);
  let sending = Promise.resolve();
  return (bytes) => {
    received = Buffer.concat([received, bytes]);
    for (let next; (next = (isTcp ? splitTcp : splitRtu)(received)); received = received.subarray(next.used)) {
      const { request } = next;
      const reply = request && meters.map((meter) => meter.answer(request)).find(Boolean);
      if (!reply) continue;
      // TCP has no CRC that could be damaged, so there the reply is lost instead.
      if (isTcp && reply.fault === 'damaged-reply') continue;
      const frame = isTcp ? withMbap(received.readUInt16BE(0), reply.body) : withCrc(reply.body);
      sending = sending.then(() => send(peer, frame, reply, signal)).catch(() => undefined);
    }
  };
}

async function serveNetwork(
  meters: readonly BsmModbus[],
  isTcp: boolean,
  port: number,
  stop: AbortController,
): Promise<BsmServer> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    const peer = { write: (bytes: Buffer) => socket.write(bytes), reset: () => socket.resetAndDestroy() };
    sockets.add(socket);
    socket.on('data', receiver(meters, isTcp, peer, stop.signal));
    socket.on('error', () => socket.destroy()).on('close', () => sockets.delete(socket));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening').catch(() => {
    throw new SetupError('port-unavailable', `The simulator cannot listen on 127.0.0.1:${port}. Choose another port.`);
  });
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      stop.abort();
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}

/** Several meters share the line, each under its own unit id. */
export async function serveBsm(meters: readonly BsmModbus[], settings: LineSettings): Promise<BsmServer> {
  const stop = new AbortController();
  if (settings.transport !== 'serial') return serveNetwork(meters, settings.transport === 'tcp', settings.port, stop);
  const peer = {
    write(bytes: Buffer): void {
      channel.write(bytes);
    },
  };
  const channel = await openChannel(
    settings,
    { onData: receiver(meters, false, peer, stop.signal), onLost: () => undefined },
    stop.signal,
  );
  return {
    async close() {
      stop.abort();
      await channel.close();
    },
  };
}
