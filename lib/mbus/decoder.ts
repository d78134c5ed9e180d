import type { Decoder } from '../core/stream-decoder';
import { DlmsReader } from './dlms';
import { FrameFinder } from './frame-finder';
import type { Link } from './links';
import { readOmsFrame } from './oms';
import { Reassembly } from './reassembly';
import { settingsOf, type MbusOptions, type Settings } from './settings';

const ACKNOWLEDGE = 0xe5;
const AMIS_READER_ADDRESS = 0xf0;
const LAST_DLMS_CI = 0x1f;
/** Idle flags or a glitch between two segments. More than this may hide a whole frame. */
const HARMLESS_BYTES = 8;

export class MbusDecoder extends FrameFinder {
  private readonly reassembly = new Reassembly(this.noise);
  private readonly dlms: DlmsReader;

  constructor(
    private readonly settings: Settings,
    private readonly onReply: MbusOptions['onReply'],
  ) {
    super();
    this.dlms = new DlmsReader(settings);
  }

  protected onFrame(kind: Link['kind'], frame: Buffer, lostBytes: number): void {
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
