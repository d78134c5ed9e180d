import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../../core/findings';
import { SUNSPEC_BASE } from '../../receipts/formats/bsm/registers';
import { aborted, type Client, type Connection, type WaitLimits } from './connection';
import { formatPort } from '../port';
import type { LineSettings } from './settings';
import { MOST_REGISTERS, UnansweredReads } from './unanswered';

const TRIES_WHEN_DAMAGED = 3;
/** Lets a reply that is just coming in pass, instead of talking over it. */
const SETTLE_MS = 50;

export function hasCode(error: unknown, ...codes: string[]): error is SetupError {
  return error instanceof SetupError && codes.includes(error.code);
}

/** A request did not get through, which says nothing about the snapshot it was for. */
export function isRequestFailure(error: unknown): boolean {
  return hasCode(error, 'timeout', 'link-lost', 'reply-damaged', 'modbus-exception', 'meter-busy', 'aborted');
}

/** The registers of one unit, for as long as it is this job's turn on the line. */
export class Bus {
  private readonly unanswered: UnansweredReads;
  private pauseMs = 0;

  constructor(
    private readonly settings: LineSettings,
    private readonly connection: Connection,
    private readonly unit: number,
    readonly limits: WaitLimits,
  ) {
    // Modbus TCP numbers its requests, but a gateway may put a late RTU reply under the newest number.
    this.unanswered = new UnansweredReads(`${formatPort(settings)} ${unit}`);
  }

  async pause(milliseconds: number): Promise<void> {
    await sleep(milliseconds, undefined, { signal: this.limits.signal }).catch(() => {
      throw aborted();
    });
  }

  async read(address: number, count: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for (let done = 0, tries = 1; done < count;) {
      try {
        const piece = await this.readPiece(address + done, Math.min(count - done, MOST_REGISTERS));
        pieces.push(piece);
        done += piece.length / 2;
      } catch (error) {
        if (!hasCode(error, 'reply-damaged') || tries++ >= TRIES_WHEN_DAMAGED) throw error;
      }
    }
    return Buffer.concat(pieces);
  }

  /** Never repeated here: only the caller knows whether that is safe. */
  async write(address: number, registers: Buffer): Promise<void> {
    await this.ask((client) => client.writeRegisters(address, registers));
  }

  private async readPiece(address: number, wanted: number): Promise<Buffer> {
    const size = this.unanswered.safeSize(wanted);
    // Surplus registers are taken from before the span, since the map may end behind it.
    const lead = Math.max(0, Math.min(size - wanted, address - SUNSPEC_BASE));
    try {
      const { buffer } = await this.ask((client) => client.readHoldingRegisters(address - lead, size));
      return buffer.subarray(2 * lead, 2 * (lead + wanted));
    } catch (error) {
      if (!hasCode(error, 'modbus-exception', 'meter-busy')) this.unanswered.add(size);
      throw error;
    }
  }

  private async ask<Reply>(call: (client: Client) => Promise<Reply>): Promise<Reply> {
    // RTU frames are set apart by the time of 3.5 characters.
    const gap = this.settings.transport === 'serial' ? Math.max(2, 38_500 / this.settings.baudRate) : 0;
    if (gap + this.pauseMs > 0) await this.pause(gap + this.pauseMs);
    this.pauseMs = SETTLE_MS;
    const reply = await this.connection.ask(this.unit, this.limits, call);
    this.pauseMs = 0;
    return reply;
  }
}
