// A wired long frame: 68 L L 68 | C | A | the layers | sum | 16
import { DataError } from '../../../core/findings';
import type { DecoderSettings } from '../../settings';
import { PartialLists } from '../../tariffs';
import { describe, fillContent, hasWithheldValue, identify, isWanted, type OmsRecord } from './frame';
import { addressIn, readTransport } from './layers';
import { inferMedium } from './media';
import { Readouts } from './readouts';
import { splitRecords } from './records';
import { downgrade, openTransport } from './security';

const AMIS_READER_ADDRESS = 0xf0;
const SEND_USER_DATA = 0x53;
const ELECTRICITY = 0x02;
/** Old meters put anything where the mode belongs, and send plain data. */
const DEFINED_MODES: ReadonlySet<number> = new Set([2, 3, 5, 7, 8, 9, 10, 13]);

export const unwrapLongFrame = (frame: Buffer): Buffer => frame.subarray(6, -2);

/** An AMIS meter is the master of its line, and sends to the reader's address. */
export function isAmisFrame(longFrame: Buffer): boolean {
  return longFrame[5] === AMIS_READER_ADDRESS && (longFrame.readUInt8(4) & 0xdf) === SEND_USER_DATA;
}

export class WiredFrames {
  private readonly readouts = new Readouts();
  private readonly lists = new PartialLists();

  constructor(private readonly settings: DecoderSettings) {}

  /** For a meter that is not wanted, it stops before the cipher. */
  fill(record: OmsRecord, frame: Buffer): void {
    const { settings } = this;
    const layers = unwrapLongFrame(frame);
    const isAmis = isAmisFrame(frame);
    const meter = addressIn(layers);
    // An AMIS meter states a device type that is no medium.
    const deviceType = isAmis ? ELECTRICITY : (meter?.deviceType ?? 0);
    if (meter) identify(record, { ...meter, deviceType });
    const transport = readTransport(layers);
    if (!DEFINED_MODES.has(transport.mode)) transport.mode = 0;
    describe(record, transport);
    if (!meter) throw new DataError('unsupported-frame', 'The frame has no long header, and so names no meter.');
    if (!isWanted(record, settings.meterIds)) return;
    const listed = settings.listedKey(meter.id);
    const key = listed ?? settings.keysFor(null).key;
    const { plaintext, proof } = openTransport(transport, meter, key);
    // No outsider sends on a wire, so the node's own key does not shut out a plain meter that shares the node.
    if (!proof && (transport.mode === 0 ? listed : key)) throw downgrade();
    const records = splitRecords(plaintext);
    record.details.hasMore = records.hasMore;
    const mayGive = this.readouts.follow(meter, transport.accessNumber ?? 0, records);
    fillContent(record, records, { mediumGroup: inferMedium(deviceType, records), isAmis, mayGive }, settings.timeZone);
    // Only a meter that answers in one frame gets no permit, and so has all its tariffs there.
    this.lists.deriveTotals(record, !mayGive && !hasWithheldValue(record));
    record.proof = proof ?? 'checksum';
  }
}
