// Explains why a stream gives no readings. Every decision depends on byte counts alone, never on time or on where the
// stream was cut.
import type { Finding } from '../../core/findings';

const CHECK_EVERY = 32;
/** Longer than any known telegram, so that joining in the middle of one is never reported. */
const SAMPLE_BYTES = 1024;
const REMIND_AFTER = 64 * 1024;
/** Fewer stray bytes than this cannot have been a telegram. */
const HARMLESS_GAP = 16;
/** Longer than any known readout in text. */
const READOUT_BYTES = 16 * 1024;

const SEVEN_BITS: Finding = {
  code: 'seven-data-bits',
  message: 'No byte has its top bit set, so the serial port is set to 7 data bits. Set it to 8.',
};
const RECODED: Finding = {
  code: 'bytes-as-text',
  message: 'The bytes were turned into a string on the way, which destroyed them. Have the source deliver buffers.',
};
export const UNRECOGNISED: Finding = {
  code: 'no-telegram',
  message: 'Bytes arrive, but they form no telegram. Check baud rate, parity and wiring, and how the read head sits.',
};
const SKIPPED: Finding = {
  code: 'bytes-skipped',
  message: 'Bytes between two good frames fit no telegram; one was probably damaged. If it recurs, check the wiring.',
};

export const NOISE_CODES = [SEVEN_BITS, RECODED, UNRECOGNISED, SKIPPED].map(({ code }) => code);

/** What the families that a decoder reads say about a sample of its stream. */
export interface ExpectedTelegrams {
  isText: boolean;
  isOwn(sample: Buffer): boolean;
  findWrongNode(sample: Buffer): Finding | undefined;
  explainNoise(sample: Buffer): Finding | undefined;
}

/** What a damaged frame says about the whole line, if anything. */
function lineDiagnosis(bytes: Buffer, isText: boolean): Finding | undefined {
  if (bytes.includes('\ufffd') && bytes.indexOf('\ufffd') !== bytes.lastIndexOf('\ufffd')) return RECODED;
  const isSevenBit = !isText && bytes.length >= 96 && bytes.every((byte) => byte < 0x80);
  return isSevenBit && new Set(bytes.filter((byte) => byte < 0x20)).size > 4 ? SEVEN_BITS : undefined;
}

/** Follows one stretch of a stream: the bytes from one good frame to the next. */
export class NoiseWatch {
  /** Set whenever more bytes come of a fault that has been reported. */
  lastingFault: Finding | undefined;
  private lastReason: Finding | undefined;
  private sample: Buffer | undefined;
  private gap = 0;
  private hasSynced = false;
  private isReported = false;
  private explanation: Finding | undefined;

  constructor(
    private readonly expected: ExpectedTelegrams,
    private readonly onReport: (reason: Finding, evidence: Buffer) => void,
  ) {}

  /** Bytes that belong to no frame. */
  take(bytes: Buffer, start: number, end: number): void {
    if (this.isReported) this.lastingFault = this.lastReason;
    for (let at = start; at < end;) {
      const step = this.gap < SAMPLE_BYTES ? CHECK_EVERY : SAMPLE_BYTES;
      const count = Math.min(end - at, step - (this.gap % step));
      bytes.copy((this.sample ??= Buffer.alloc(SAMPLE_BYTES)), this.gap % SAMPLE_BYTES, at, at + count);
      at += count;
      this.gap += count;
      // A vague explanation does not end the search for a better one.
      if (this.gap % step === 0 && (this.explanation ?? UNRECOGNISED) === UNRECOGNISED) this.diagnose();
      if (this.gap === REMIND_AFTER) {
        this.gap = 0;
        this.explanation = undefined;
      }
    }
  }

  /** A whole frame that fails its checksum. Each is reported, unless the line itself is set up wrongly. */
  corrupt(reason: Finding, frame: Buffer): void {
    this.isReported = false;
    this.broken(reason, frame);
  }

  /** Part of a telegram is missing. Only the first such loss in a stretch is reported. */
  broken(reason: Finding, evidence: Buffer): void {
    if (this.isReported) this.lastingFault = this.lastReason;
    // A short frame is too little to diagnose, but enough to confirm.
    const isStillSevenBit = this.explanation === SEVEN_BITS && evidence.every((byte) => byte < 0x80);
    const diagnosis = isStillSevenBit ? SEVEN_BITS : lineDiagnosis(evidence, this.expected.isText);
    if (diagnosis) this.explain(diagnosis, evidence);
    else if (!this.isReported) this.report(reason, evidence);
    this.isReported = true;
    this.gap = 0;
  }

  /** A good frame has come, so the gap before it is over. */
  closeGap(): void {
    if (this.gap >= HARMLESS_GAP && this.hasSynced && !this.isReported && this.mayHoldTelegram()) {
      this.report(SKIPPED, this.evidence());
      this.isReported = true;
    }
    this.gap = 0;
    this.hasSynced = true;
  }

  /** A telegram begins well, so the stretch is over. */
  closeStretch(): void {
    this.isReported = false;
    this.explanation = this.lastingFault = undefined;
  }

  private report(reason: Finding, evidence: Buffer): void {
    this.lastReason = (reason === UNRECOGNISED ? this.expected.explainNoise(evidence) : undefined) ?? reason;
    this.onReport(this.lastReason, evidence);
  }

  /** Between text telegrams, wake-up bytes, echoes and a gateway's own lines are usual. */
  private mayHoldTelegram(): boolean {
    return !this.expected.isText || this.expected.isOwn(this.evidence());
  }

  private evidence(): Buffer {
    return this.sample?.subarray(0, this.gap) ?? Buffer.alloc(0);
  }

  private explain(diagnosis: Finding, evidence: Buffer): void {
    if (this.explanation !== diagnosis && (this.explanation ?? UNRECOGNISED) === UNRECOGNISED)
      this.report(diagnosis, evidence);
    this.explanation = diagnosis;
    this.isReported = true;
  }

  private diagnose(): void {
    const sample = this.evidence();
    const { expected } = this;
    const isTooLong =
      sample.length === SAMPLE_BYTES && !(expected.isText && this.gap < READOUT_BYTES && expected.isOwn(sample));
    const diagnosis =
      expected.findWrongNode(sample) ??
      (isTooLong ? (lineDiagnosis(sample, expected.isText) ?? UNRECOGNISED) : undefined);
    if (diagnosis) this.explain(diagnosis, sample);
  }
}
