// A socket or a serial port, behind the little that a Modbus line needs.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { connect, type Socket } from 'node:net';
import type * as Serial from 'serialport';
import { SetupError } from '../core/findings';
import { nameOf, type LineSettings } from './modbus/settings';

export interface Channel {
  write(bytes: Buffer): void;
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

async function openSerial(settings: LineSettings & { transport: 'serial' }, listener: Listener): Promise<Channel> {
  const port = new (loadSerialPort())({ path: settings.path, baudRate: settings.baudRate, parity: settings.parity });
  await once(port, 'open');
  listen(port, listener);
  return {
    write: (bytes) => port.write(bytes),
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
export async function openChannel(settings: LineSettings, listener: Listener, signal: AbortSignal): Promise<Channel> {
  try {
    if (settings.transport === 'serial') return await openSerial(settings, listener);
    return await openSocket(settings.host, settings.port, listener, signal);
  } catch (error) {
    const cause = signal.aborted ? 'no answer' : error instanceof Error ? error.message : 'unknown cause';
    const remedy =
      settings.transport === 'serial'
        ? 'Check that the adapter is plugged in, that Node-RED may use it, and that nothing else holds it.'
        : 'Check host and port, and that the gateway is on.';
    throw new SetupError('port-unavailable', `${nameOf(settings)} cannot be opened (${cause}). ${remedy}`);
  }
}
