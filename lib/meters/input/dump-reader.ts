// Reads bytes that were written down as text: hex in any grouping, hex dumps, log lines, or a Buffer as JSON. The text
// may be cut anywhere. Nothing here need be strict, since each telegram still has to pass its own checks.

/** What stands before the bytes of a line. */
interface Form {
  label: RegExp;
  /** So many blanks in a row end the bytes; a column of characters follows. */
  gap?: number;
  isDecimal?: boolean;
}

const LOG_START = String.raw`(?:\d\d:\d\d:\d\d(?:\.\d+)? |\[\d\d:\d\d|\[[A-Z]{1,2}\]|\([A-Z]\) )`;
const logged = (rest: string): Form => ({ label: new RegExp(`^${LOG_START}${rest}`) });

const PLAIN: Form = { label: /^/ };
const FORMS: readonly Form[] = [
  // xxd, and hexdump -C
  { label: /^(0[\da-f]{6,7}): /i, gap: 2 },
  { label: /^(0[\da-f]{6,7}) {2}/i, gap: 3 },
  // Tasmota's meter dump and its serial bridge
  logged(': '),
  logged('.*"S?SerialReceived":"'),
  // ESPHome's UART debugger, where >>> marks what was sent; then any other line that goes on with bytes
  logged('.*<<< '),
  logged(String.raw`(?:[^>"\n]*?: +)?(?=[\dA-Fa-f]{2}(?:[ .][\dA-Fa-f]{2}[ .]| *\r?\n| [\dA-Fa-f]{2} *\r?\n))`),
  { label: /^(?:\{\s*"type":\s*"Buffer",\s*"data":\s*)?\[\s*(?=\d{1,3},)/, isDecimal: true },
  { label: /^<Buffer |^[[{]\s*(?=0x)/ },
];
const LOG_LINE = new RegExp(`^${LOG_START}`);
const LONGEST_LABEL = 200;
const UNFINISHED_BRACKET = /^(?:[[(<{].{0,7}|\{[\s"typeBufrda:,]*(?:\[[\s\d]*)?|\[[\s\d]*)$/;
/** These could as well be the first bytes of a line without a label. */
const UNFINISHED_NUMBER = /^(?:0[\da-f]{0,7}[: ]?|\d\d?|\d\d:[\d:.]{0,10})$/i;

const SEPARATORS = ' \t\r,:.-\\hH';
const CLOSERS = ']}>";|';
const ROW_BYTES = 16;
/** Room for the rows that a dump leaves out as repeats. */
const MOST_REPEATED = 4096;

export interface DumpPiece {
  bytes: Buffer;
  /** How many characters fit no form. */
  foreign: number;
}

export class DumpReader {
  /** Of the line that is being read; none at the start of one. */
  private form: Form | 'over' | undefined;
  private wasPlain = false;
  private head = '';
  /** The digits so far of an unfinished byte. */
  private partial = -1;
  private blanks = 0;
  /** The last line with an offset, and whether a * has said that it repeats. */
  private row = { offset: 0, bytes: [] as number[], repeats: false };
  private bytes = Buffer.alloc(0);
  private length = 0;
  private foreign = 0;

  read(piece: string): DumpPiece {
    if (this.isNewLine(piece)) {
      this.head = '';
      this.form = undefined;
    }
    const text = this.head + piece;
    this.head = '';
    this.bytes = Buffer.allocUnsafe(text.length + (text.includes('*') || this.row.repeats ? MOST_REPEATED : 1));
    this.length = this.foreign = 0;
    for (let at = 0; at < text.length;) {
      if (this.form === undefined) at = this.readLabel(text, at);
      else if (this.form === 'over') at = this.skipLine(text, at);
      else at = this.form.isDecimal ? this.readDecimal(text, at) : this.readHex(text, at, this.form);
    }
    return { bytes: this.bytes.subarray(0, this.length), foreign: this.foreign };
  }

  /** Lines that come a message each have no line ends. */
  private isNewLine(piece: string): boolean {
    const head = piece.slice(0, LONGEST_LABEL);
    if (/^[\da-f]{32}/i.test(head)) return this.form === 'over' || LOG_LINE.test(this.head);
    return LOG_LINE.test(head) || FORMS.some(({ label }) => label.test(head));
  }

  private put(byte: number): void {
    if (this.length < this.bytes.length) this.bytes[this.length++] = byte;
    if (this.row.bytes.length < ROW_BYTES) this.row.bytes.push(byte);
    this.partial = -1;
  }

  private skipLine(text: string, start: number): number {
    const end = text.indexOf('\n', start);
    if (end < 0) return text.length;
    this.form = undefined;
    return end + 1;
  }

  private readLabel(text: string, start: number): number {
    const first = text.charAt(start);
    if (first === '*') this.row.repeats = true;
    if (/[\s*]/.test(first)) return start + 1;
    const head = text.slice(start, start + LONGEST_LABEL);
    for (const form of FORMS) {
      const match = form.label.exec(head);
      if (!match) continue;
      if (match[1] !== undefined) this.beginRow(parseInt(match[1], 16));
      this.form = form;
      this.wasPlain = false;
      this.partial = -1;
      this.blanks = 0;
      return start + match[0].length;
    }
    const isLog = LOG_LINE.test(head);
    const mayGrow = isLog
      ? !head.includes('\n')
      : UNFINISHED_BRACKET.test(head) || (!this.wasPlain && UNFINISHED_NUMBER.test(head));
    if (mayGrow && head.length < LONGEST_LABEL) {
      this.head = head;
      return text.length;
    }
    this.form = isLog ? 'over' : PLAIN;
    this.wasPlain = !isLog;
    return start;
  }

  private beginRow(offset: number): void {
    const { bytes, repeats } = this.row;
    const missing = repeats && bytes.length === ROW_BYTES ? offset - this.row.offset - ROW_BYTES : 0;
    for (let index = 0; index < missing && this.length < this.bytes.length; index++)
      this.put(bytes[index % ROW_BYTES] ?? 0);
    this.row = { offset, bytes: [], repeats: false };
  }

  private readHex(text: string, start: number, form: Form): number {
    for (let at = start; at < text.length; at++) {
      const character = text.charAt(at);
      const digit = hexDigit(text.charCodeAt(at));
      if (digit >= 0 && this.partial >= 0) this.put(16 * this.partial + digit);
      else if (digit >= 0) this.partial = digit;
      else if ((character === 'x' || character === 'X') && this.partial <= 0) this.partial = -1;
      else if (!SEPARATORS.includes(character) || (character === ' ' && this.blanks + 1 === form.gap)) {
        // ESPHome ends a line with the count of its bytes in brackets.
        const isEnd = character === '\n' || CLOSERS.includes(character) || (character === '(' && this.blanks > 0);
        if (form === PLAIN && !isEnd) this.foreign += (text.indexOf('\n', at) + 1 || text.length) - at;
        if (character !== '\n') this.partial = -1;
        this.form = 'over';
        return at;
      }
      this.blanks = character === ' ' ? this.blanks + 1 : 0;
    }
    return text.length;
  }

  private readDecimal(text: string, start: number): number {
    for (let at = start; at < text.length; at++) {
      const character = text.charAt(at);
      if (character >= '0' && character <= '9')
        this.partial = (10 * Math.max(0, this.partial) + Number(character)) % 256;
      else {
        if (this.partial >= 0) this.put(this.partial);
        if (/[\s,]/.test(character)) continue;
        this.form = 'over';
        return at;
      }
    }
    return text.length;
  }
}

/** The value of a hex digit, else -1. */
function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const letter = code | 0x20;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x57 : -1;
}
