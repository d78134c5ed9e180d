import { findingOf, type Finding } from '../../core/findings';
import { enforceLimit } from '../../core/limits';
import { unreadableRecord, type MeterRecord } from '../../core/record';
import type { Decoder } from '../decoder';
import { DlmsReader } from './dlms/reader';
import { FrameFinder } from './links/frame-finder';
import type { Link } from './links/links';
import { unwrapIm871a } from './links/im871a';
import { otherReceiverIn } from './links/other-receivers';
import { RadioInput } from './links/radio-input';
import { OmsReader } from './oms/reader';
import { ACKNOWLEDGE } from './oms/requests';
import { isAmisFrame } from './oms/wired';
import { Reassembly } from './links/reassembly';
import { settingsOf, type MbusOptions, type Settings } from '../settings';

const LAST_DLMS_CI = 0x1f;
/** Idle flags or a glitch between two segments. More than this may be what is left of a whole frame. */
const HARMLESS_BYTES = 4;
const MOST_POLLS = 5;

const REPLY_MISSING: Finding = {
  code: 'reply-missing',
  message: 'An AMIS meter keeps asking for a reader, so it does not get our replies. Wire output 3 to serial out.',
};

export class MbusDecoder extends FrameFinder {
  /** Also those of meters that give no record, since they are not asked for. */
  radioFrames = 0;
  private readonly reassembly = new Reassembly(this.noise);
  private readonly radio = new RadioInput();
  private polls = 0;
  private readonly dlms: DlmsReader;

  /** Streams that share an `oms` share what is known of each M-Bus meter. */
  constructor(
    private readonly settings: Settings,
    private readonly onReply: MbusOptions['onReply'],
    private readonly oms = new OmsReader(settings),
  ) {
    super();
    this.dlms = new DlmsReader(settings);
  }

  override push(input: unknown): MeterRecord[] {
    const records: MeterRecord[] = [];
    try {
      const frames = this.radio.framesIn(input, this.isInsideFrame);
      if (!frames) return super.push(input);
      for (const frame of frames) {
        const record = this.oms.readRadio(frame);
        if (record) enforceLimit('documentRecords', records.push(record));
      }
    } catch (error) {
      records.push(unreadableRecord('oms', '', findingOf(error)));
    }
    return records;
  }

  /** What is noise to our links may be the stream of a stick that we can name. */
  protected override emit(record: MeterRecord | undefined): void {
    if (record?.reason?.code === 'no-telegram')
      record.reason = otherReceiverIn(Buffer.from(record.raw, 'hex')) ?? record.reason;
    if (record) super.emit(record);
  }

  protected onFrame(kind: Link['kind'], frame: Buffer, lostBytes: number): void {
    this.polls = kind === 'poll' ? this.polls + 1 : 0;
    if (this.polls === MOST_POLLS) this.emit(unreadableRecord('oms', frame, REPLY_MISSING));
    if (lostBytes > HARMLESS_BYTES) this.reassembly.interrupt();
    if (kind === 'hdlc' || (kind === 'mbus' && (frame[6] ?? 0) <= LAST_DLMS_CI)) {
      const message = kind === 'hdlc' ? this.reassembly.addHdlc(frame) : this.reassembly.addMbus(frame);
      if (message) this.emit(this.dlms.read(message.bytes, kind, message.raw));
      return;
    }
    this.noise.closeStretch();
    if (kind === 'raw') {
      this.emit(this.dlms.read(frame, kind, frame.toString('hex')));
      return;
    }
    if (kind === 'im871a') {
      this.radioFrames++;
      this.emit(this.oms.readRadio(unwrapIm871a(frame)));
      return;
    }
    // The reply confirms the frame, not its content, so it goes out whether or not the key fits.
    if (kind === 'poll' || isAmisFrame(frame)) this.onReply?.(Buffer.of(ACKNOWLEDGE));
    if (kind === 'mbus') this.emit(this.oms.readWired(frame));
  }
}

export function createMbusDecoder(options: MbusOptions = {}): Decoder {
  return new MbusDecoder(settingsOf(options), options.onReply);
}
