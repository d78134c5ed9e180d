import { DataError, toFinding } from '../../core/findings';
import { createRecord, reject, sha256Hex, type MeterRecord } from '../../core/record';
import type { TimeZone } from '../../core/time-zone';
import { hasEvenParity, withoutTopBits } from '../framing/parity';
import { NO_INTEGRITY_CHECK } from '../integrity';
import { checkBcc, checkCrc, checkSyntax, damaged } from './checks';
import { readContent } from './content';
import type { DataSet } from './data-sets';

export interface IecDetails {
  /** The first line, without its slash. It names maker and model, and is no meter id. */
  ident: string;
  /** Which one the telegram carries. */
  checksum: 'crc' | 'bcc' | null;
  /** Rows that are no numbers, by code. */
  strings?: Record<string, string>;
}

/** What the search has found out about a telegram. Places count from its slash. */
export interface Outline {
  ident: string;
  hasParityBits: boolean;
  /** Behind the ident line, or in a readout behind STX. */
  dataAt: number;
  checksum: IecDetails['checksum'];
}

/** Only from DSMR 4 on is there a version, and with it a CRC. */
const VERSION_ROW = /^(?:1-3:0\.2\.8|0-0:96\.1\.4)\(/m;
const P1_ROW = /:96\.14\.0|:\d+\.\d+\.\d+\(/;
const MOMENTARY = /\.7\.\d+\*/;

/** Turns the whole telegrams of one stream into records. */
export class IecReader {
  private shown: IecDetails['checksum'] = null;
  private last: { ident: string; meterId: string | null } | undefined;
  /** Of each register whose value was padded with zeros. */
  private readonly widths = new Map<string, number>();

  constructor(private readonly zone: TimeZone | undefined) {}

  /** `checkAt` lies behind the ! of a pushed telegram, or behind the ETX of a readout. */
  read(wire: Buffer, outline: Outline, checkAt: number): MeterRecord<IecDetails> {
    const { ident, checksum, hasParityBits, dataAt } = outline;
    const bytes = hasParityBits ? withoutTopBits(wire) : wire;
    const raw = bytes.toString('latin1');
    const data = raw.slice(dataAt, checkAt - 1);
    const format = checksum === 'crc' || (checksum === null && P1_ROW.test(data)) ? 'dsmr' : 'iec';
    const details: IecDetails = { ident, checksum };
    const record = createRecord({ id: sha256Hex(bytes), format, details, raw });
    try {
      if (hasParityBits && !hasEvenParity(wire.subarray(dataAt))) throw damaged('has a byte with the wrong parity');
      if (checksum === 'crc') checkCrc(raw.slice(0, checkAt), bytes, raw.slice(checkAt));
      else if (checksum === 'bcc') checkBcc(bytes.subarray(dataAt), ident.slice(0, 3));
      else this.checkUnguarded(data);
      this.shown = checksum ?? this.shown;
      this.fill(record, data);
      return record;
    } catch (error) {
      // Damage may hold any byte, which text would not survive in a database.
      record.raw = wire.toString('hex');
      return reject(record, toFinding(error));
    }
  }

  private checkUnguarded(data: string): void {
    // A blank line marks a pushed telegram, which a meter that also answers requests may send without a check.
    const isDue = this.shown === 'crc' || (this.shown === 'bcc' && !/^\r?\n/.test(data)) || VERSION_ROW.test(data);
    if (isDue) throw damaged('lacks the checksum that this meter sends');
    checkSyntax(data);
  }

  private fill(record: MeterRecord<IecDetails>, data: string): void {
    const { details, warnings } = record;
    const { ident, checksum } = details;
    if (ident !== this.last?.ident) this.widths.clear();
    const isSound = (set: DataSet): boolean => this.keepsItsWidth(set, record);
    details.strings = readContent(record, data, this.zone, ident, checksum === 'crc' ? undefined : isSound);
    if (record.readings.length === 0) throw new DataError('no-readings', 'The telegram holds no numbers.');
    if (ident === this.last?.ident) record.meterId ??= this.last.meterId;
    this.last = { ident, meterId: record.meterId };
    if (checksum === null) warnings.push({ ...NO_INTEGRITY_CHECK });
    else record.proof = 'checksum';
  }

  /** A lost digit leaves a plausible power. In a total it shows as a fall, which is for the guards to see. */
  private keepsItsWidth({ code: { obis }, groups: [value = ''] }: DataSet, { warnings }: MeterRecord): boolean {
    if (!MOMENTARY.test(obis)) return true;
    // With the unit, since a lost k is three digits lost.
    const written = /[\d.].*/.exec(value)?.[0] ?? '';
    const width = this.widths.get(obis) ?? 0;
    this.widths.set(obis, /^0\d/.test(written) ? written.length : 0);
    if (written.length >= width) return true;
    const message = `${obis} is shorter than in the last telegram. It may have lost a digit, and gives no value.`;
    warnings.push({ code: 'digit-lost', message });
    return false;
  }
}
