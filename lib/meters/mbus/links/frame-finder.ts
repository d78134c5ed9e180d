// Finds the frames of every link in a byte stream. Each place where one may begin is followed until it is settled, and
// the frame that ends first wins. So a frame that was cut short never holds up or swallows the good one behind it.
import type { Finding } from '../../../core/findings';
import { Framer } from '../../framing/framer';
import type { Candidate, Link } from './link';
import { followsFrameHeader, linkOpenedBy, LOOK_BACK, nextOpening } from './links';

const MOST_CANDIDATES = 16;
const MOST_WALKS = 3;
/** Fewer than these are too often the start of a frame by chance. */
const TELLING_BYTES = 3;

const BAD_CHECKSUM: Finding = {
  code: 'bad-checksum',
  message: 'The frame fails its checksum. If this recurs, check the parity setting and the wiring.',
};
const CUT_SHORT: Finding = {
  code: 'frame-incomplete',
  message: 'A frame does not end where its header says: bytes were lost. If this recurs, check parity and wiring.',
};

const dueAt = ({ start, length }: Candidate): number => start + length;

const isFrame = ({ link, isConfirmed }: Candidate): boolean => isConfirmed && link.kind !== 'raw';

export abstract class FrameFinder extends Framer {
  private at = 0;
  private lastFrameEnd = -Infinity;
  private lastKind: Link['kind'] | undefined;
  /** In order of their start. */
  private candidates: Candidate[] = [];

  /** `frame` is valid only during the call. `lostBytes` is the distance from the last good frame. */
  protected abstract onFrame(kind: Link['kind'], frame: Buffer, lostBytes: number): void;

  /** The next bytes are awaited by a frame that has begun, whatever else they may look like. */
  get isInsideFrame(): boolean {
    return this.candidates.some(
      ({ link, start, isConfirmed }) => isConfirmed || (link.kind !== 'raw' && this.end - start >= TELLING_BYTES),
    );
  }

  protected scan(): number {
    const { window, end } = this;
    for (;;) {
      let next = this.nextDue();
      let stop = next ? Math.min(dueAt(next), end) : end;
      for (let { at } = this; (at = nextOpening(window, at, stop, end)) < stop; at++) {
        const link = linkOpenedBy(window, at);
        if (link.kind === 'raw' && this.candidates.some(isFrame)) continue;
        const candidate = { link, start: at, length: link.firstLook, isConfirmed: false };
        this.candidates.push(candidate);
        if (!next || dueAt(candidate) < dueAt(next)) next = candidate;
        stop = Math.min(dueAt(next), end);
      }
      this.at = stop;
      if (!next || dueAt(next) > end) break;
      if (next.isConfirmed) this.complete(next);
      else this.examine(next);
    }
    return this.skipUnclaimed() - LOOK_BACK;
  }

  protected shifted(count: number): void {
    this.at -= count;
    this.lastFrameEnd -= count;
    for (const candidate of this.candidates) candidate.start -= count;
  }

  private nextDue(): Candidate | undefined {
    let next: Candidate | undefined;
    for (const candidate of this.candidates) if (!next || dueAt(candidate) < dueAt(next)) next = candidate;
    return next;
  }

  /** Passes on the bytes that no candidate can claim any more, and says where the others begin. */
  private skipUnclaimed(): number {
    const claimed = this.candidates[0]?.start ?? this.at;
    this.skipTo(claimed);
    return claimed;
  }

  private drop(candidate: Candidate): void {
    if (this.candidates[this.candidates.length - 1] === candidate) this.candidates.pop();
    else this.candidates = this.candidates.filter((other) => other !== candidate);
  }

  /** A confirmed frame will not be whole. One that began inside another may be a chance match, and is not reported. */
  private abandon(candidate: Candidate, end: number, isCorrupt = false): void {
    this.skipUnclaimed();
    this.drop(candidate);
    const isInsideAnother = this.candidates.some((other) => other.isConfirmed && other.start < candidate.start);
    if (isInsideAnother || candidate.start < this.lastFrameEnd - 1) return;
    const evidence = this.window.subarray(candidate.start, end);
    if (isCorrupt) this.noise.corrupt(BAD_CHECKSUM, evidence);
    else this.noise.broken(CUT_SHORT, evidence);
    this.settled = Math.max(this.settled, end);
  }

  private examine(candidate: Candidate): void {
    if (!candidate.link.examine(this.window, candidate)) this.drop(candidate);
    else if (candidate.walk && !this.mayWalkOn(candidate)) this.drop(candidate);
    else if (candidate.isConfirmed) this.admit(candidate);
  }

  /** On a line that has frames, a plain notification outside one is the content of a damaged frame. */
  private mayWalkOn({ start }: Candidate): boolean {
    const later = this.candidates.filter((other) => other.walk && other.start > start);
    return (this.lastKind ?? 'raw') === 'raw' && later.length < MOST_WALKS;
  }

  /** A bare APDU has no checksum, so the frames around it decide whether it counts. */
  private admit(candidate: Candidate): void {
    const { start } = candidate;
    const isBare = candidate.link.kind === 'raw';
    if (!isBare && this.candidates[0] === candidate) return;
    const open = this.candidates.filter((other) => other.isConfirmed && other.start < start);
    const isFramed = (): boolean =>
      open.some(isFrame) || (start !== this.lastFrameEnd && followsFrameHeader(this.window, start));
    if (isBare && isFramed()) {
      this.drop(candidate);
      return;
    }
    open.forEach((other, index) => {
      const isSuperseded = other.link.kind === 'raw' && (isBare || this.lastKind !== 'raw');
      if (!isSuperseded && open.length - index < MOST_CANDIDATES) return;
      // Before the first good frame, this is the rest of a frame whose start was missed.
      if (isSuperseded && !isBare && this.lastKind === undefined) this.drop(other);
      else this.abandon(other, start);
    });
  }

  private complete(candidate: Candidate): void {
    const { link, start } = candidate;
    const end = dueAt(candidate);
    const frame = this.window.subarray(start, end);
    const verdict = link.verdict(frame);
    if (verdict !== 'intact') {
      this.abandon(candidate, end, verdict === 'corrupt');
      return;
    }
    for (const other of this.candidates) if (other.isConfirmed && other.start < start) this.abandon(other, start);
    this.skipTo(start);
    // What began inside stays: two HDLC frames may share a flag, and a bare APDU may have lost its last bytes.
    while (this.candidates[0] && this.candidates[0].start <= start) this.candidates.shift();
    const lostBytes = start - this.lastFrameEnd;
    this.settled = this.lastFrameEnd = end;
    this.lastKind = link.kind;
    this.noise.closeGap();
    this.onFrame(link.kind, frame, lostBytes);
  }
}
