// On Linux and macOS, a port whose device has gone reads 0 bytes for ever. serialport takes that for "try again", so it
// spins a core and reports no loss. This read passes the 0 on, which ends the port's stream.
import { read } from 'node:fs';
import { promisify } from 'node:util';

/** The part of serialport's Unix bindings that a read needs. */
interface UnixDevice {
  fd: number | null;
  poller: { once(event: 'readable', listener: (error: Error | null) => void): unknown };
  read(buffer: Buffer, offset: number, length: number): Promise<{ buffer: Buffer; bytesRead: number }>;
}

const NO_BYTES_YET = ['EAGAIN', 'EWOULDBLOCK', 'EINTR'];

/** serialport takes an error with `canceled` for the result of its own close. */
function openDescriptor({ fd }: UnixDevice): number {
  if (fd === null) throw Object.assign(new Error('The port is closed.'), { canceled: true });
  return fd;
}

function untilReadable(device: UnixDevice): Promise<void> {
  openDescriptor(device);
  return new Promise((resolve, reject) => {
    device.poller.once('readable', (error) => {
      if (error) reject(error);
      else resolve();
    });
  });
}

/** Leaves the bindings of other systems as they are. */
export function endReadsAtHangUp(binding: object | undefined): void {
  if (!binding || !('poller' in binding)) return;
  const device = binding as UnixDevice;
  device.read = async (buffer, offset, length) => {
    for (;;) {
      try {
        return await promisify(read)(openDescriptor(device), buffer, offset, length, null);
      } catch (error) {
        if (!NO_BYTES_YET.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      }
      await untilReadable(device);
    }
  };
}
