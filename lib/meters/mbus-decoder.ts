import type { Finding } from '../core/findings';
import { unreadableRecord } from '../core/record';
import type { Decoder } from './stream/stream-decoder';
import { DlmsReader } from './dlms/reader';
import { FrameFinder } from './links/frame-finder';
import type { Link } from './links/links';
import { AMIS_READER_ADDRESS, readOmsFrame } from './oms/frame';
import { Reassembly } from './links/reassembly';
import { settingsOf, type MbusOptions, type Settings } from './mbus-settings';

const ACKNOWLEDGE = 0xe5;
const LAST_DLMS_CI = 0x1f;
/** Idle flags or a glitch between two segments. More than this may be what is left of a whole frame. */
const HARMLESS_BYTES = 4;
const MOST_POLLS = 5;

const REPLY_MISSING: Finding = {
  code: 'reply-missing',
  message: 'An AMIS meter keeps asking for a reader, so it does not get our replies. Wire output 3 to serial out.',
};

export class MbusDecoder extends FrameFinder {
  private readonly reassembly = new Reassembly(this.noise);
  private polls = 0;
  private readonly dlms: DlmsReader;

  constructor(
    private readonly settings: Settings,
    private readonly onReply: MbusOptions['onReply'],
  ) {
    super();
    this.dlms = new DlmsReader(settings);
  }

  protected onFrame(kind: Link['kind'], frame: Buffer, lostBytes: number): void {
    this.polls = kind === 'poll' ? this.polls + 1 : 0;
    if (this.polls === MOST_POLLS) this.emit(unreadableRecord('oms', frame, REPLY_MISSING));
    if (lostBytes > HARMLESS_BYTES) this.reassembly.interrupt();
    if (kind === 'hdlc' || (kind === 'mbus' && frame.readUInt8(6) <= LAST_DLMS_CI)) {
      const message = kind === 'hdlc' ? this.reassembly.addHdlc(frame) : this.reassembly.addMbus(frame);
      if (message) this.emit(this.dlms.read(message.bytes, kind, message.raw));
      return;
    }
    this.noise.closeStretch();
    if (kind === 'raw') {
      this.emit(this.dlms.read(frame, kind, frame.toString('hex')));
      return;
    }
    // The reply confirms the frame, not its content, so it goes out whether or not the key fits.
    if (kind === 'poll' || frame[5] === AMIS_READER_ADDRESS) this.onReply?.(Buffer.of(ACKNOWLEDGE));
    if (kind === 'mbus') this.emit(readOmsFrame(frame, this.settings));
  }
}

export function createMbusDecoder(options: MbusOptions = {}): Decoder {
  return new MbusDecoder(settingsOf(options), options.onReply);
}
