// Kamstrup's compact frames: 79 | signature (2) | CRC (2) | the data of a full frame's records, without their headers.
import { BoundedMap } from '../../../core/bounded-map';
import { DataError } from '../../../core/findings';
import { LIMITS } from '../../../core/limits';
import { radioCrc } from '../links/radio-frame';
import { notRecords, type RecordHeader } from './record-header';
import { recordAt, type Records } from './records';

const DATA_AT = 4;

/** Each meter has layouts of its own, so that no outsider's frame decides how another's is read. */
export class CompactLayouts {
  private readonly layouts = new BoundedMap<string, RecordHeader[]>(LIMITS.streams);

  /** Only for a frame that has passed every check. */
  learn(meterId: string, { records }: Records): void {
    const headers = records.map(({ header }) => header);
    const signature = radioCrc(Buffer.from(headers.map(({ hex }) => hex).join(''), 'hex'));
    this.layouts.renew(`${meterId} ${signature}`, headers);
  }

  /** The records as the full frame would have them. */
  expand(meterId: string, data: Buffer): Buffer {
    if (data.length < DATA_AT) throw notRecords();
    const headers = this.layouts.get(`${meterId} ${data.readUInt16LE(0)}`);
    if (!headers) {
      throw new DataError(
        'awaiting-full-frame',
        'Waiting for a full frame: this compact one holds only numbers. About every eighth frame says what they are.',
      );
    }
    let at = DATA_AT;
    const full = Buffer.concat(
      headers.flatMap((header) => [
        Buffer.from(header.hex, 'hex'),
        data.subarray(at, (at = recordAt(data, at, header).end)),
      ]),
    );
    if (radioCrc(full) === data.readUInt16LE(2)) return full;
    throw new DataError('bad-checksum', "The compact frame's CRC does not fit the layout of the last full frame.");
  }
}
