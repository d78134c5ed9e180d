// Hands each intact frame to the reader that it is for.
import type { Finding } from '../../core/findings';
import { unreadableRecord, type MeterRecord } from '../../core/record';
import type { Stream } from '../framing/framer';
import type { DlmsReader } from './dlms/reader';
import { FrameFinder } from './links/frame-finder';
import { unwrapIm871a } from './links/im871a';
import type { Link } from './links/link';
import { Reassembly } from './links/reassembly';
import type { OmsReader } from './oms/reader';
import { ACKNOWLEDGE } from './oms/requests';
import { isAmisFrame } from './oms/wired';

const LAST_DLMS_CI = 0x1f;
/** Idle flags or a glitch between two segments. More than this may be what is left of a whole frame. */
const HARMLESS_BYTES = 4;
const MOST_POLLS = 5;

const REPLY_MISSING: Finding = {
  code: 'reply-missing',
  message: 'An AMIS meter keeps asking for a reader, so it does not get our replies. Wire output 3 to serial out.',
};

export class MbusFramer extends FrameFinder {
  private readonly reassembly = new Reassembly(this.noise);
  private polls = 0;

  constructor(
    stream: Stream,
    private readonly dlms: DlmsReader,
    private readonly oms: OmsReader,
  ) {
    super(stream);
  }

  protected onFrame(kind: Link['kind'], frame: Buffer, lostBytes: number): void {
    const { port } = this.stream;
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
      port.onDevice?.({ name: 'iM871A', isRadio: true });
      this.emit(this.oms.readRadio(unwrapIm871a(frame)));
      return;
    }
    // The reply confirms the frame, not its content, so it goes out whether or not the key fits.
    if (kind === 'poll' || isAmisFrame(frame)) {
      port.onDevice?.({ name: 'AMIS', isRadio: false });
      port.reply?.(Buffer.of(ACKNOWLEDGE));
    }
    if (kind === 'mbus') this.emit(this.oms.readWired(frame));
  }

  /** A meter that is not asked for gives no record. */
  private emit(record: MeterRecord | undefined): void {
    if (record) this.stream.emit(record);
  }
}
