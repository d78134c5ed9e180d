// A radio frame behind its link layer.
import { BoundedMap } from '../../../core/bounded-map';
import { DataError, toFinding, type Finding } from '../../../core/findings';
import { LIMITS } from '../../../core/limits';
import { DAMAGED_ON_AIR, RADIO_CI_AT, type Reception } from '../links/radio-frame';
import type { DecoderSettings } from '../../settings';
import { PartialLists } from '../../tariffs';
import { linkAddress, type Address } from './address';
import { CompactLayouts } from './compact';
import { describe, fillContent, hasWithheldValue, identify, isWanted, type OmsRecord } from './frame';
import { addressIn, readExtendedLink, readTransport, type Transport } from './layers';
import { inferMedium } from './media';
import { splitRecords } from './records';
import { downgrade, openSession, openTransport, type Opened } from './security';

function isRecords(bytes: Buffer): boolean {
  try {
    // Any two bytes in thirty would pass for a record without data.
    return splitRecords(bytes).records.at(-1)?.encoding !== 'none';
  } catch (error) {
    toFinding(error);
    return false;
  }
}

/** A frame of format B whose CRC fails looks like one without CRCs, but for two bytes that belong to no record. */
function refuseSpareCrc({ data, mode, encryptedBytes }: Transport): void {
  const clear = mode === 0 ? data : data.subarray(encryptedBytes);
  if (clear.length < 2 || isRecords(clear) || !isRecords(clear.subarray(0, -2))) return;
  throw new DataError('bad-checksum', 'The frame ends with two bytes that can only be its CRC, and that CRC fails.');
}

/** A long header names the meter, and the link's address is then an adapter's. */
function identifyBehind(record: OmsRecord, link: Address, meter = link): Address {
  identify(record, meter);
  if (meter.id !== link.id) record.details.adapterId = link.id;
  return meter;
}

export class WirelessFrames {
  private readonly layouts = new CompactLayouts();
  private readonly lists = new PartialLists();
  /** Ids and lengths of the frames that came in format B. */
  private readonly inFormatB = new BoundedMap<string, true>(LIMITS.streams);

  constructor(private readonly settings: DecoderSettings) {}

  /** For a meter that is not wanted, it stops before the cipher. */
  fill(record: OmsRecord, reception: Reception): void {
    const { frame, check } = reception;
    const { details } = record;
    details.isWireless = true;
    const link = frame.length >= RADIO_CI_AT ? linkAddress(frame, 2) : undefined;
    const outer = frame.subarray(RADIO_CI_AT);
    let meter = link && identifyBehind(record, link, addressIn(outer));
    const problem = reception.problem ?? (link && this.failedCrc(reception, link));
    if (problem) throw new DataError(problem.code, problem.message);
    if (!link || !meter) return;
    const isOurs = isWanted(record, this.settings.meterIds);
    let layers = readExtendedLink(outer);
    let session: Opened | undefined;
    if (!Buffer.isBuffer(layers)) {
      details.isEncrypted = layers.mode !== 0;
      if (!isOurs) return;
      session = openSession(layers, link, this.keyFor(link, link));
      layers = session.plaintext.subarray(2);
      meter = identifyBehind(record, link, addressIn(layers));
    }
    const transport = readTransport(layers);
    describe(record, transport);
    if (!isOurs) return;
    const key = this.keyFor(meter, link);
    const opened = openTransport(transport, meter, key);
    // If the meter has a key of its own, the adapter's key proves nothing about it.
    const proof = opened.proof ?? (key === this.keyFor(link, link) ? session?.proof : undefined);
    if (key && !proof) throw downgrade();
    details.hasCrc = check === 'ours' || session !== undefined || transport.isCompact;
    const isGuarded = details.hasCrc || proof === 'tag' || check === 'receiver';
    if (!isGuarded && (proof ?? transport.mode === 0)) refuseSpareCrc(transport);
    this.fillRecords(record, meter, transport, opened.plaintext);
    record.proof = proof ?? (details.hasCrc ? 'checksum' : 'none');
    if (isGuarded && record.proof !== 'none') return;
    const message = 'The frame came without its CRCs, so damage that the receiver let through could go unnoticed.';
    record.warnings.push({ code: 'no-integrity-check', message });
  }

  /** Where a meter's frames of this length have a CRC, one that seems to have none is damaged. */
  private failedCrc({ wire, check }: Reception, link: Address): Finding | undefined {
    if (wire[0] !== wire.length - 1 || (check !== 'ours' && this.inFormatB.size === 0)) return undefined;
    const key = `${link.id} ${wire.length}`;
    if (check === 'ours') this.inFormatB.set(key, true);
    return check === 'nobody' && this.inFormatB.has(key) ? DAMAGED_ON_AIR : undefined;
  }

  private keyFor(meter: Address, link: Address): Buffer | undefined {
    const { settings } = this;
    return settings.listedKey(meter.id) ?? settings.listedKey(link.id) ?? settings.keysFor(null).key;
  }

  private fillRecords(record: OmsRecord, meter: Address, { isCompact, hasHeader }: Transport, data: Buffer): void {
    const records = splitRecords(isCompact ? this.layouts.expand(meter.id, data) : data);
    fillContent(
      record,
      records,
      { mediumGroup: inferMedium(meter.deviceType, records), isAmis: false },
      this.settings.timeZone,
    );
    this.lists.deriveTotals(record, !records.hasMore && !hasWithheldValue(record));
    if (!hasHeader) this.layouts.learn(meter.id, records);
  }
}
