// What a wrapper gives when it is opened. Nothing here is signed: labels only propose, and a key proves no origin.
import type { Finding } from '../../core/findings';
import type { Hints } from '../../core/record';
import type { Parsed } from '../../trust/claim';
import type { VerifyOptions } from '../../trust/key-choice';
import type { Figure } from './invoice';

/** Each may be tried on each meter that has no other key. */
const MOST_STRAY_KEYS = 256;

/** What is counted or remembered over one whole input. */
export class InputState {
  unpackedBytes = 0;
  /** Asked of the host when the first archive is opened. */
  mostUnpackedBytes?: number;
  entries = 0;
  /** Text that began like JSON and was none. */
  falseStarts = 0;
  /** Text that was read in attempts to join wrapped lines. */
  joinedCharacters = 0;
  /** Why something was passed over. It is the answer if the input turns out to hold no record at all. */
  whyEmpty?: Finding;
  /** Keys that a station announced or that a file is named for, by comparable meter id. */
  announcedKeys?: Map<string, unknown>;
  /** Keys that stand somewhere in the input, with nothing to say whose they are. */
  strayKeys?: Set<string>;

  addStrayKey(written: string): void {
    this.strayKeys ??= new Set();
    if (this.strayKeys.size < MOST_STRAY_KEYS) this.strayKeys.add(written);
  }
}

/** OCPP 1.x states the two registers in different messages, so they are known only at the end of a file. */
export interface Registers {
  /** Null once two messages have disagreed. */
  meterStart?: Figure | null;
  meterStop?: Figure | null;
}

/** Ids hold within one file only. */
export interface OcppState {
  byTransaction?: Map<string, Registers>;
  byMessage?: Map<string, Registers>;
}

/** What the layers around a value say about it. */
export interface Wrapping {
  state: InputState;
  ocppState: OcppState;
  archiveDepth: number;
  hints?: Hints;
  registers?: Registers;
  key?: unknown;
  /** Key files of the same archive, for a record that has no other key. */
  archiveKeys?: readonly Buffer[];
  /** The format's name, as a container gives it. */
  label?: string;
  /** The texts of the records that a mail has given so far. Its HTML body, which `mayRepeat` them, gives only others. */
  mailRecords?: Set<string>;
  mayRepeat?: boolean;
}

/** With every member, since a copy that adds one is many times slower than a copy that changes one. */
export function createWrapping(state = new InputState()): Wrapping {
  return {
    state,
    ocppState: {},
    archiveDepth: 0,
    hints: undefined,
    registers: undefined,
    key: undefined,
    archiveKeys: undefined,
    label: undefined,
    mailRecords: undefined,
    mayRepeat: undefined,
  };
}

/** Fully unwrapped: it gives exactly one record, good or rejected. */
export type Unwrapped =
  | { kind: 'record'; wrapping: Wrapping; content: string; refusal?: Finding }
  /** A record that came as fields instead of text. */
  | { kind: 'fields'; wrapping: Wrapping; read: (options: VerifyOptions) => Parsed };

export type Part =
  | Unwrapped
  /** Defined as signed data, so it gives a record even if it cannot be read. */
  | { kind: 'signed'; wrapping: Wrapping; content: unknown }
  /** It may hold records, or anything else. */
  | { kind: 'search'; wrapping: Wrapping; content: unknown };

export function toSearch(content: unknown, wrapping: Wrapping): Part {
  return { kind: 'search', wrapping, content };
}

export function signedField(content: unknown, wrapping: Wrapping): Part {
  return { kind: 'signed', wrapping, content: typeof content === 'string' ? content.trim() : content };
}

export function recordText(content: string, wrapping: Wrapping): Unwrapped {
  return { kind: 'record', wrapping, content };
}

export function refused(evidence: string, refusal: Finding, wrapping: Wrapping): Unwrapped {
  return { kind: 'record', wrapping, content: evidence, refusal };
}

export function withHints(wrapping: Wrapping, hints: Hints): Wrapping {
  return { ...wrapping, hints: { ...wrapping.hints, ...hints } };
}

export const BEGIN = 'Transaction.Begin';
export const END = 'Transaction.End';

/** For a list without labels, where only the order can propose begin and end. */
export function labelByOrder(wrapping: Wrapping, index: number, length: number): Wrapping {
  const context = length < 2 ? undefined : index === 0 ? BEGIN : index === length - 1 ? END : undefined;
  return context ? withHints(wrapping, { context }) : wrapping;
}
