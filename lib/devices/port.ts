// A socket or a serial port, behind the little that a reader needs.
import { once } from 'node:events';
import { readdir, realpath } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { connect, type Socket } from 'node:net';
import type * as Serial from 'serialport';
import { SetupError } from '../core/findings';
import { endReadsAtHangUp } from './serial-read';

export interface SerialSettings {
  baudRate: number;
  parity: 'none' | 'even' | 'odd';
  dataBits?: 7 | 8;
  stopBits?: 1 | 2;
}

export type PortSettings = ({ path: string } & SerialSettings) | { host: string; port: number };

export function formatPort(port: { path: string } | { host: string; port: number }): string {
  return 'path' in port ? port.path : `${port.host}:${port.port}`;
}

export interface Channel {
  write(bytes: Buffer): void;
  /** A socket has none. Bytes that are not yet on the wire are discarded. */
  setSpeed?(baudRate: number): Promise<void>;
  close(): Promise<void>;
}

export interface Listener {
  onData(bytes: Buffer): void;
  onLost(): void;
}

/** Loaded late, so that a host on which the native binding fails can use everything else. */
export function loadSerialPort(): typeof Serial.SerialPort {
  return (createRequire(__filename)('serialport') as typeof Serial).SerialPort;
}

function listen(source: Socket | Serial.SerialPort, listener: Listener): void {
  source.on('data', (bytes: Buffer) => {
    listener.onData(bytes);
  });
  for (const event of ['error', 'end', 'close']) {
    source.on(event, () => {
      listener.onLost();
    });
  }
}

const STABLE_NAMES = '/dev/serial/by-id';

/** By the name that stays when the adapter is plugged in elsewhere, if it has one. */
export async function listSerialPorts(): Promise<string[]> {
  const stable = (await readdir(STABLE_NAMES).catch(() => [])).map((name) => `${STABLE_NAMES}/${name}`);
  const named = await Promise.all(stable.map((path) => realpath(path).catch(() => path)));
  // It needs udevadm, which a container may lack.
  const listed = await loadSerialPort()
    .list()
    .catch(() => []);
  return [...stable, ...listed.map(({ path }) => path).filter((path) => !named.includes(path))];
}

async function openSerial(
  { path, baudRate, parity, dataBits = 8, stopBits = 1 }: { path: string } & SerialSettings,
  listener: Listener,
): Promise<Channel> {
  const port = new (loadSerialPort())({ path, baudRate, parity, dataBits, stopBits });
  await once(port, 'open');
  endReadsAtHangUp(port.port);
  listen(port, listener);
  return {
    write: (bytes) => port.write(bytes),
    setSpeed: (speed) =>
      new Promise((resolve) => {
        port.update({ baudRate: speed }, (error) => {
          if (error) listener.onLost();
          resolve();
        });
      }),
    close: () =>
      new Promise((resolve) => {
        port.close(() => {
          resolve();
        });
      }),
  };
}

async function openSocket(host: string, port: number, listener: Listener, signal: AbortSignal): Promise<Channel> {
  const socket = connect({ host, port, noDelay: true, keepAlive: true });
  try {
    await once(socket, 'connect', { signal });
  } catch (error) {
    socket.on('error', () => undefined).destroy();
    throw error;
  }
  listen(socket, listener);
  return { write: (bytes) => socket.write(bytes), close: () => Promise.resolve(void socket.destroy()) };
}

/** `signal` ends a connection attempt. A serial port opens or fails at once. */
export async function openChannel(settings: PortSettings, listener: Listener, signal: AbortSignal): Promise<Channel> {
  try {
    if ('path' in settings) return await openSerial(settings, listener);
    return await openSocket(settings.host, settings.port, listener, signal);
  } catch (error) {
    const cause = signal.aborted ? 'no answer' : error instanceof Error ? error.message : 'unknown cause';
    const remedy =
      'path' in settings
        ? 'Check that the adapter is plugged in, that Node-RED may use it, and that nothing else holds it.'
        : 'Check host and port, and that the gateway is on.';
    throw new SetupError('port-unavailable', `${formatPort(settings)} cannot be opened (${cause}). ${remedy}`);
  }
}
