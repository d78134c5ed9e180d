// Radio frames in what programs print: rtl_wmbus's lines, rtl_433's JSON, and the log of wmbusmeters. The text may be
// cut anywhere, or come one line a message with no line end. So a line is taken to run from its opening to the next.
import { enforceLimit } from '../../../core/limits';
import { isObject } from '../../../core/objects';
import {
  DAMAGED_ON_AIR,
  endsWithBlockCrc,
  strippedFrame,
  wholeFrame,
  wrongLength,
  type Reception,
} from './radio-frame';

interface ParsedLine {
  frames: Reception[];
  /** More of it must come before the next frame can be read. */
  isWaiting: boolean;
}

/** `isOver` if no more of it can come. */
type LineReader = (text: string, isOver: boolean) => ParsedLine;

const RTL_433_MODEL = 'Wireless-MBus';
const RECEIVER_SIGNS = /[TCS][12];[01];|telegram=|"model"\s*:|\{\s*"time"/;
const OPENINGS = /[TCS][12];[01];|telegram=|\{/g;
/** Every beginning of those, short of the whole. */
const UNFINISHED_OPENING = /(?:[TCS](?:[12](?:;[01]?)?)?|t(?:e(?:l(?:e(?:g(?:r(?:am?)?)?)?)?)?)?|\{[\s"timodel]*)$/;
const LONGEST_LINE = 16 * 1024;
/** Enough to hold an opening that is cut. V8 copies a slice this short; a longer one keeps all its text alive. */
const TAIL = 12;

const fromHex = (digits: string): Buffer => Buffer.from(digits, 'hex');

/** T1;CRC good;coding good;time;RSSI;RSSI;id;0x… Bytes that fail their coding can still pass the CRC. */
const readRtlWmbus: LineReader = (text, isOver) => {
  const [line = ''] = text.split(/[\r\n]/, 1);
  const isGood = line.startsWith(';1;1;', 2);
  const isEnded = isOver || line.length < text.length;
  const frames: Reception[] = [];
  for (const { 0: field, 1: digits = '', index } of line.matchAll(/;0x([0-9a-f]*)/gi)) {
    const wire = fromHex(digits);
    const mayGrow = !isEnded && index + field.length === line.length;
    if (mayGrow && wire.length <= (wire[0] ?? 0)) return { frames, isWaiting: true };
    frames.push(
      isGood ? strippedFrame(wire, 'receiver') : { frame: wire, wire, check: 'nobody', problem: DAMAGED_ON_AIR },
    );
  }
  return { frames, isWaiting: !isEnded && (frames.length === 0 || /;0?$/.test(line)) };
};

/** telegram=|header_data|+seconds */
const readLogLine: LineReader = (text, isOver) => {
  const [start = '', marked = ''] = /^telegram=([0-9a-f|_#]*)/i.exec(text) ?? [];
  const reception = wholeFrame(fromHex(marked.replace(/[|_#]/g, '')));
  const isWaiting = !isOver && start === text && (!marked.endsWith('|') || reception.problem?.code === 'wrong-length');
  return { frames: isWaiting || reception.wire.length === 0 ? [] : [reception], isWaiting };
};

/** Its versions differ in the length byte. The values that it decodes itself are nonsense for an encrypted frame. */
function rtl433Frame(wire: Buffer): Reception {
  const surplus = wire.length - 1 - (wire[0] ?? 0);
  const mended = (frame: Buffer): Reception =>
    strippedFrame(Buffer.of(frame.length - 1, ...frame.subarray(1)), 'receiver');
  // 23.11 leaves format A's last CRC in place; later ones still count the CRC that they took from format B.
  if (surplus === 4 && endsWithBlockCrc(wire)) return mended(wire.subarray(0, -2));
  if (surplus === 0 || surplus === -2) return mended(wire);
  return wrongLength(wire, 'rtl_433 24.10 loses the end of some frames: use another version, or rtl_wmbus.');
}

/** The frames in an event of rtl_433, which are none for other devices; undefined if it is no such event. */
export function framesInEvent(event: unknown): Reception[] | undefined {
  if (!isObject(event) || typeof event.model !== 'string') return undefined;
  if (event.model !== RTL_433_MODEL) return [];
  return [rtl433Frame(fromHex(typeof event.data === 'string' ? event.data.slice(0, 1024) : ''))];
}

/** Only two fields matter, and a line that broke off may still have both. */
const readJson: LineReader = (text, isOver) => {
  const end = text.indexOf('}');
  if (end < 0 && !isOver) return { frames: [], isWaiting: true };
  const event = end < 0 ? text : text.slice(0, end);
  const model = /"model"\s*:\s*"([^"]*)"/.exec(event)?.[1];
  const data = /"data"\s*:\s*"([^"]*)"/.exec(event)?.[1];
  return { frames: framesInEvent({ model, data }) ?? [], isWaiting: false };
};

const READERS: [RegExp, LineReader][] = [
  [/^[TCS][12];[01];/, readRtlWmbus],
  [/^telegram=/, readLogLine],
  [/^\{/, readJson],
];

export const isReceiversText = (text: string): boolean => RECEIVER_SIGNS.test(text);

export class ReceiverText {
  /** The last line, which may go on, and how many of its frames have been given. */
  private open = '';
  private given = 0;
  /** Such a program is what this stream comes from, so its other lines are passed over. */
  private isFromReceiver = false;
  isWaiting = false;

  /** The frames that `piece` completes; undefined if it is no such program's text. */
  read(piece: string): Iterable<Reception> | undefined {
    const text = this.open + piece;
    const isOurs = this.isFromReceiver && (this.isWaiting || !/^(?:[0-9a-f]{2}[\s.:]*){5}/i.test(piece));
    if (!isOurs && !RECEIVER_SIGNS.test(this.isFromReceiver ? piece : text)) {
      this.forget(this.isFromReceiver ? piece : text);
      return undefined;
    }
    this.isFromReceiver = true;
    return this.readLines(text);
  }

  /** Whether the piece that was read last lies wholly within what may become an opening. */
  mayOpenWith(piece: string): boolean {
    return (UNFINISHED_OPENING.exec(this.open)?.[0].length ?? -1) >= piece.trimStart().length;
  }

  /** Something else has come on the stream. */
  forget(text = ''): void {
    this.open = text.slice(-TAIL);
    this.given = 0;
    this.isFromReceiver = this.isWaiting = false;
  }

  private *readLines(text: string): Generator<Reception> {
    let start = 0;
    let count = 0;
    for (const { index } of text.matchAll(OPENINGS)) {
      if (index > start) yield* this.readLine(text.slice(start, index), false);
      start = index;
      enforceLimit('documentRecords', ++count);
    }
    yield* this.readLine(text.slice(start), true);
  }

  private readLine(line: string, isLast: boolean): Reception[] {
    const mayGoOn = isLast && line.length < LONGEST_LINE;
    const reader = READERS.find(([opening]) => opening.test(line))?.[1];
    const { frames = [], isWaiting = false } = reader?.(line.slice(0, LONGEST_LINE), !mayGoOn) ?? {};
    const fresh = frames.slice(this.given);
    const isKept = mayGoOn && reader !== undefined;
    this.open = isKept ? Buffer.from(line).toString() : line.slice(-TAIL);
    this.given = isKept ? frames.length : 0;
    this.isWaiting = isWaiting;
    return fresh;
  }
}
