// Turns M-Bus frames into records, and decides which of them are the user's business.
import { toFinding } from '../../../core/findings';
import { reject } from '../../../core/record';
import type { Reception } from '../links/radio-frame';
import type { DecoderSettings } from '../../settings';
import { KeyMisses } from './key-misses';
import { createOmsRecord, isWanted, type OmsRecord } from './frame';
import { wrongKey } from './security';
import { unwrapLongFrame, WiredFrames } from './wired';
import { WirelessFrames } from './wireless';

/** One may serve many streams: all that it remembers is by meter. */
export class OmsReader {
  private readonly wired: WiredFrames;
  private readonly wireless: WirelessFrames;
  private readonly keyMisses = new KeyMisses();

  constructor(private readonly settings: DecoderSettings) {
    this.wired = new WiredFrames(settings);
    this.wireless = new WirelessFrames(settings);
  }

  /** Undefined for a meter that is not among `meterIds`. */
  readWired(frame: Buffer): OmsRecord | undefined {
    return this.read(createOmsRecord(unwrapLongFrame(frame), frame), this.wired, frame, false);
  }

  /** Likewise, and for the refusal of someone else's meter that has been reported within the hour. */
  readRadio(reception: Reception): OmsRecord | undefined {
    const isDamaged = reception.problem !== undefined;
    const record = this.read(
      createOmsRecord(reception.frame.subarray(2), reception.wire),
      this.wireless,
      reception,
      isDamaged,
    );
    if (!record?.reason || (record.meterId !== null && this.settings.meterIds.size > 0)) return record;
    return this.settings.heardMeters?.mayReport(record.meterId, record.reason.code, isDamaged) === false
      ? undefined
      : record;
  }

  private read<Frame>(
    record: OmsRecord,
    link: { fill(record: OmsRecord, frame: Frame): void },
    frame: Frame,
    isDamaged: boolean,
  ): OmsRecord | undefined {
    try {
      link.fill(record, frame);
    } catch (error) {
      reject(record, toFinding(error));
    }
    const isOurs = isWanted(record, this.settings.meterIds);
    const { meterId, medium = 'other', details } = record;
    const { maker = '', isEncrypted = null } = details;
    if (isOurs && isEncrypted && this.keyMisses.isChance(record)) {
      reject(Object.assign(record, { proof: 'none', time: null, readings: [], warnings: [] }), wrongKey());
    }
    if (meterId !== null && !isDamaged) {
      const outcome = isOurs ? (record.reason?.code ?? 'read') : 'skipped';
      this.settings.heardMeters?.note({ meterId, maker, medium, isEncrypted, outcome, heardAt: Date.now() });
    }
    return isOurs ? record : undefined;
  }
}
