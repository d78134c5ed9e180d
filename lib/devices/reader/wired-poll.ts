// Reads out a wired M-Bus meter at its primary address.
import { dataRequest, resetRequest } from '../../meters/mbus/oms/requests';
import type { OpenPort } from './open-port';

const RESET_MS = 500;
const REPLY_MS = 1500;
/** The longest frame at 300 baud. */
const LONGEST_FRAME_MS = 10_000;
const MOST_FRAMES = 16;
const TRIES = 3;

async function fetchFrame(line: OpenPort, address: number, index: number): Promise<boolean> {
  for (let tries = 0; tries < TRIES; tries++) {
    const isRead = line.nextTelegram();
    line.write(dataRequest(address, index));
    if (await line.waitOut(REPLY_MS, LONGEST_FRAME_MS, isRead)) return true;
  }
  return false;
}

/** True if the meter gave a frame. */
export async function pollWired(line: OpenPort, address: number): Promise<boolean> {
  line.write(resetRequest(address));
  // Its acknowledgement is not relied on: some meters give none.
  await line.wait(RESET_MS);
  for (let index = 0; index < MOST_FRAMES; index++) {
    if (!(await fetchFrame(line, address, index))) return index > 0;
    if (!(line.decoder.latest?.details as { hasMore?: boolean } | undefined)?.hasMore) break;
  }
  return true;
}
