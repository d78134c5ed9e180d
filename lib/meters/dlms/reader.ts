import { BoundedMap } from '../../core/bounded-map';
import { DataError, findingOf, type Finding } from '../../core/findings';
import { LIMITS } from '../../core/limits';
import { valuesOf } from '../../core/readings';
import { createRecord, reject, sha256Hex, type MeterRecord } from '../../core/record';
import { meterIdOf, type Body } from '../body';
import { CIPHERED, decrypt, looksDecrypted, readCipheredApdu, refuseUnsupported, wrongKey } from './ciphered-apdu';
import { isoTimeOf } from '../clock';
import { looksLikeDsmr, readDsmr } from '../iec/dsmr';
import type { LinkName } from '../links/links';
import { readNotification } from './notification';
import type { Settings } from '../mbus-settings';

export interface DlmsDetails {
  link: LinkName;
  /** Null, like the two below, if the telegram is not encrypted. */
  systemTitle: string | null;
  frameCounter: number | null;
  securityByte: number | null;
  layout?: string;
  strings?: Record<string, string>;
}

const NO_INTEGRITY_CHECK: Finding = {
  code: 'no-integrity-check',
  message: 'Neither a checksum nor a checked tag guards this telegram, so damage could go unnoticed.',
};
const TAG_MISSING: Finding = {
  code: 'tag-missing',
  message: 'An authentication key is set, but this telegram carries no tag, so it is not authenticated.',
};

/** Turns whole APDUs into records, and remembers each meter's frame counter. */
export class DlmsReader {
  private readonly counters = new BoundedMap<string, number>(LIMITS.streams);

  constructor(private readonly settings: Settings) {}

  read(apdu: Buffer, link: LinkName, raw: string): MeterRecord<DlmsDetails> {
    const details: DlmsDetails = { link, systemTitle: null, frameCounter: null, securityByte: null };
    const record = createRecord({ id: sha256Hex(apdu), format: 'dlms', proof: 'checksum', details, raw });
    try {
      const body = apdu[0] === CIPHERED ? this.readCiphered(apdu, record) : this.readBody(apdu);
      if (body.readings.length === 0) throw new DataError('no-readings', 'The telegram holds no numbers.');
      if (link === 'raw' && apdu[0] !== CIPHERED) {
        record.proof = 'none';
        record.warnings.push({ ...NO_INTEGRITY_CHECK });
      }
      record.meterId = meterIdOf(body);
      record.time = isoTimeOf(body.clock, this.settings.timeZone);
      record.readings = body.readings;
      record.values = valuesOf(body.readings);
      record.warnings.push(...body.warnings);
      details.layout = body.layout;
      details.strings = body.strings;
      return record;
    } catch (error) {
      record.proof = 'none';
      return reject(record, findingOf(error));
    }
  }

  private readBody(plaintext: Buffer): Body {
    const isText = plaintext[0] === 0x2f && looksLikeDsmr(plaintext);
    return isText ? readDsmr(plaintext) : readNotification(plaintext, this.settings.profile);
  }

  private readCiphered(bytes: Buffer, record: MeterRecord<DlmsDetails>): Body {
    const apdu = readCipheredApdu(bytes);
    const { details, warnings } = record;
    details.systemTitle = apdu.systemTitle;
    details.frameCounter = apdu.frameCounter;
    details.securityByte = apdu.securityByte;
    refuseUnsupported(apdu);
    const keys = this.settings.keysFor(apdu.systemTitle);
    const { plaintext, isAuthenticated } = decrypt(apdu, keys);
    let body: Body;
    try {
      body = this.readBody(plaintext);
    } catch (error) {
      // Without a tag, only the structure can tell a wrong key.
      throw error instanceof DataError && !isAuthenticated && !looksDecrypted(plaintext) ? wrongKey() : error;
    }
    record.proof = isAuthenticated ? 'tag' : 'decrypted';
    if (!isAuthenticated && details.link === 'raw' && body.layout !== 'dsmr') warnings.push({ ...NO_INTEGRITY_CHECK });
    if (keys.authKey && !apdu.tag) warnings.push({ ...TAG_MISSING });
    this.followCounter(apdu.systemTitle, apdu.frameCounter, warnings);
    return body;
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
