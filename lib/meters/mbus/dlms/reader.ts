import { BoundedMap } from '../../../core/bounded-map';
import { DataError, toFinding, type Finding } from '../../../core/findings';
import { LIMITS } from '../../../core/limits';
import { createRecord, reject, sha256Hex, type MeterRecord } from '../../../core/record';
import { NO_INTEGRITY_CHECK } from '../../integrity';
import { checkedDsmr, looksLikeDsmr } from '../../iec/checks';
import { readContent } from '../../iec/content';
import type { LinkName } from '../links/link';
import type { DecoderSettings } from '../../settings';
import { derivePower } from '../../phases';
import { PartialLists } from '../../tariffs';
import { CIPHERED, decrypt, looksDecrypted, readCipheredApdu, refuseUnsupported, wrongKey } from './ciphered-apdu';
import { readNotification, type ListSettings } from './notification';
import type { Profile } from './profiles';

export interface DlmsDetails {
  link: LinkName;
  /** Null, like the two below, if the telegram is not encrypted. */
  systemTitle: string | null;
  frameCounter: number | null;
  securityByte: number | null;
  layout?: string;
  strings?: Record<string, string>;
}

const IMPORT_ONLY: Finding = {
  code: 'direction-unknown',
  message: 'The meter feeds in, but this short list has only its import power, so values.power is left out.',
};
const TAG_MISSING: Finding = {
  code: 'tag-missing',
  message: 'An authentication key is set, but this telegram carries no tag, so it is not authenticated.',
};

/** What the last list on a stream said, for the shorter ones between. */
interface LastList {
  meterId: string | null;
  systemTitle: string | null;
  layout: string | undefined;
  isExporting: boolean;
}

/** Turns the whole APDUs of one stream into records. */
export class DlmsReader {
  private readonly counters = new BoundedMap<string, number>(LIMITS.streams);
  private readonly lists = new PartialLists();
  private last: LastList | undefined;
  private readonly listSettings: ListSettings;

  constructor(
    private readonly settings: DecoderSettings,
    profile: Profile | undefined,
  ) {
    this.listSettings = { profile, timeZone: settings.timeZone };
  }

  read(apdu: Buffer, link: LinkName, raw: string): MeterRecord<DlmsDetails> {
    const details: DlmsDetails = { link, systemTitle: null, frameCounter: null, securityByte: null };
    const record = createRecord({ id: sha256Hex(apdu), format: 'dlms', proof: 'checksum', details, raw });
    try {
      if (apdu[0] === CIPHERED) this.readCiphered(apdu, record);
      else this.readPlain(apdu, record);
      if (record.readings.length === 0) throw new DataError('no-readings', 'The telegram holds no numbers.');
      this.followLists(record);
      return record;
    } catch (error) {
      record.proof = 'none';
      return reject(record, toFinding(error));
    }
  }

  private readBody(plaintext: Buffer, record: MeterRecord<DlmsDetails>): void {
    const { layout, strings } = looksLikeDsmr(plaintext)
      ? { layout: 'dsmr', strings: readContent(record, checkedDsmr(plaintext), this.settings.timeZone) }
      : readNotification(record, plaintext, this.listSettings, this.last?.layout);
    record.details.layout = layout;
    record.details.strings = strings;
  }

  private readPlain(apdu: Buffer, record: MeterRecord<DlmsDetails>): void {
    this.readBody(apdu, record);
    if (record.details.link !== 'raw') return;
    if (record.details.layout === 'unknown') {
      throw new DataError('unknown-list', 'The telegram has no checksum and fits no known list, so it may be noise.');
    }
    record.proof = 'none';
    record.warnings.push({ ...NO_INTEGRITY_CHECK });
  }

  private followLists(record: MeterRecord<DlmsDetails>): void {
    const { values, readings, details, warnings } = record;
    const { systemTitle, layout } = details;
    const isOfAnother =
      (systemTitle !== null && systemTitle !== this.last?.systemTitle) ||
      (record.meterId !== null && record.meterId !== this.last?.meterId);
    const last = isOfAnother ? undefined : this.last;
    record.meterId ??= last?.meterId ?? null;
    derivePower(record);
    this.lists.deriveTotals(record, layout !== 'dsmr');
    if (last?.isExporting && values.power === 0 && readings.length === 1) {
      delete values.power;
      warnings.push({ ...IMPORT_ONLY });
    }
    const isExporting = values.power === undefined ? last?.isExporting === true : values.power < 0;
    this.last = { meterId: record.meterId, systemTitle: systemTitle ?? last?.systemTitle ?? null, layout, isExporting };
  }

  private readCiphered(bytes: Buffer, record: MeterRecord<DlmsDetails>): void {
    const apdu = readCipheredApdu(bytes);
    const { details, warnings } = record;
    details.systemTitle = apdu.systemTitle;
    details.frameCounter = apdu.frameCounter;
    details.securityByte = apdu.securityByte;
    refuseUnsupported(apdu);
    const keys = this.settings.keysFor(apdu.systemTitle);
    const { plaintext, isAuthenticated } = decrypt(apdu, keys);
    try {
      this.readBody(plaintext, record);
    } catch (error) {
      // Without a tag, only the structure can tell a wrong key.
      throw error instanceof DataError && !isAuthenticated && !looksDecrypted(plaintext) ? wrongKey() : error;
    }
    record.proof = isAuthenticated ? 'tag' : 'decrypted';
    if (!isAuthenticated && details.link === 'raw' && details.layout !== 'dsmr')
      warnings.push({ ...NO_INTEGRITY_CHECK });
    if (keys.authKey && !apdu.tag) warnings.push({ ...TAG_MISSING });
    this.followCounter(apdu.systemTitle, apdu.frameCounter, warnings);
  }

  private followCounter(systemTitle: string, counter: number, warnings: Finding[]): void {
    const last = this.counters.get(systemTitle);
    this.counters.set(systemTitle, counter);
    if (last === undefined || counter > last) return;
    const cause = 'The telegram may be a replay, unless the meter or its key was changed.';
    warnings.push(
      counter === last
        ? { code: 'counter-repeated', message: `Frame counter ${counter} came twice. ${cause}` }
        : { code: 'counter-fell', message: `The frame counter fell from ${last} to ${counter}. ${cause}` },
    );
  }
}
