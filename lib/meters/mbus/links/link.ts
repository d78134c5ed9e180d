// What the frame finder needs to know of a link.

export type LinkName = 'mbus' | 'hdlc' | 'raw';

/** A place in the stream where a frame may begin. */
export interface Candidate {
  link: Link;
  start: number;
  /** How many of its bytes are needed for the next decision. */
  length: number;
  /** Its header is right, and `length` is that of the whole frame. */
  isConfirmed: boolean;
  /** Where no header states the length: the next value's place from `start`, and how many are still to come. */
  walk?: { at: number; left: number };
}

export interface Link {
  kind: LinkName | 'poll' | 'im871a';
  firstLook: number;
  /** Reads `length` bytes of a candidate, and raises `length` or confirms it. False if it is no frame. */
  examine(bytes: Buffer, candidate: Candidate): boolean;
  verdict(frame: Buffer): 'intact' | 'corrupt' | 'incomplete';
}
