// A group is one line: label, separator, [timestamp, tab,] data, separator, checksum.
import { DataError } from '../../core/findings';

/** Historic mode separates by spaces and standard mode by tabs. */
export type Mode = 'historic' | 'standard';

export interface Group {
  label: string;
  timestamp: string | undefined;
  data: string;
}

/** The checksum is taken by its position, since it may be a space. */
const SYNTAX = {
  historic: /^([A-Z][A-Z\d]{1,7}) ()([ -~]+) [ -_]$/,
  standard: /^([A-Z][A-Z\d+-]{1,8})\t(?:([EHeh ]\d{12})\t)?([ -~]*)\t[ -_]$/,
};
/** Some meters leave out the separator behind this label. */
const JOINED_OVERLOAD = /^ADPS(?=\d{3} .$)/;
const FIRST_GROUP = /^AD(?:CO|SC)[ \t]|^ADIR1 /;

export function malformed(what: string): DataError {
  return new DataError(
    'text-malformed',
    `The frame ${what}, so it is damaged. If this recurs, check the wires at I1 and I2, and the adapter.`,
  );
}

export function computeChecksum(covered: string): string {
  let sum = 0;
  for (let at = 0; at < covered.length; at++) sum += covered.charCodeAt(at);
  return String.fromCharCode((sum & 0x3f) + 0x20);
}

/** The sum covers the last separator in standard mode only. */
function hasChecksum(line: string, mode: Mode): boolean {
  return computeChecksum(line.slice(0, mode === 'standard' ? -1 : -2)) === line.at(-1);
}

export const detectMode = (line: string): Mode => (line.at(-2) === '\t' ? 'standard' : 'historic');

export const splitLines = (text: string): string[] => text.split(/[\r\n]+/).filter(Boolean);

export function parseGroup(line: string, mode: Mode): Group {
  const separated = line.replace(JOINED_OVERLOAD, 'ADPS ');
  if (!hasChecksum(line, mode) && !hasChecksum(separated, mode)) {
    throw new DataError(
      'bad-checksum',
      'A line of the frame fails its checksum. If this recurs, check the wires at I1 and I2, and the adapter.',
    );
  }
  const [, label, timestamp, data = ''] = SYNTAX[mode].exec(separated) ?? [];
  if (label === undefined) throw malformed('has a line with a stray character');
  return { label, timestamp: timestamp === '' ? undefined : timestamp, data };
}

function isGroup(line: string): boolean {
  const mode = detectMode(line);
  return SYNTAX[mode].test(line) && hasChecksum(line, mode);
}

/** One line in 64 that has the form of a group has its checksum by chance, so it takes two. */
export function holdsGroups(text: string): boolean {
  return splitLines(text).filter(isGroup).length >= 2;
}

/** An editor drops a last character that is a space, and a terminal or a web page turns tabs into spaces. */
function restoreGroup(line: string): string {
  const text = line.trim();
  const forms = [`${text}  `, `${text}\t `, text.replace(/ +/g, '\t'), `${text.replace(/ +/g, '\t')}\t `];
  return isGroup(text) ? text : (forms.find(isGroup) ?? line);
}

/** A paste has lost STX and ETX, so each frame is taken to begin at the meter's address. */
export function restorePaste(paste: string): string {
  if (paste.includes('\x02') || !holdsGroups(paste)) return paste;
  const lines = splitLines(paste).map(restoreGroup);
  const opensFrame = (line: string, index: number): boolean =>
    FIRST_GROUP.test(line) && !lines[index - 1]?.startsWith('ADIR');
  return `${lines.map((line, index) => `${opensFrame(line, index) ? '\x03\x02' : ''}\n${line}\r`).join('')}\x03`;
}
