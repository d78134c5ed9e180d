// Finds the records in any file that the Transparenzsoftware opens.
import { binaryOf } from '../../../core/bytes';
import { DataError, quote } from '../../../core/findings';
import { limitExceeded } from '../../../core/limits';
import { isBlank } from '../../../core/objects';
import { malformedRecord } from '../../../core/record';
import { textSlices } from '../../../core/text';
import { isClaim, recordOf, type Parsed } from '../../../trust/claim';
import type { VerifyOptions } from '../../../trust/key-choice';
import { HEADER, parseOcmfText } from '../../formats/ocmf/record';
import { START_MARK } from '../../../meters/sml/frame';
import { parseReceipt } from '../../formats';
import { compactXml, textOf, XmlReader, type Element, type Selector } from '../../xml';

/** Records keep their slice alive. From this size on, the garbage collector no longer copies it. */
const SLICE = 160 * 1024;

// By the root's name: which elements are records.
const ROOTS = new Map<string, Selector>([
  ['values', (name, depth) => depth === 1 && name === 'value'],
  ['Billing', (name) => name === 'ChargingProcess'],
  ['ChargingProcess', () => true],
  ['signedMeterValue', () => true],
  ['signedMeterValues', () => true],
]);

function recordSelector(): Selector {
  let selects: Selector | undefined;
  return (name, depth) => {
    selects ??= ROOTS.get(name);
    if (selects) return selects(name, depth);
    throw new DataError('unknown-root', `The XML's root is ${quote(name)}, but a receipt's is "values" or "Billing".`);
  };
}

/** Alfen and PCDF records may follow each other with or without a line break. */
function* splitRecords(text: string): Generator<string, void> {
  const opening = text.startsWith('AP;')
    ? /AP;\d{1,3};\d{1,3};|(?<=\n)(?=\w+;\d;)/g
    : /^\W?128\.8\.0\(/.test(text)
      ? /128\.8\.0\(|(?<=\n)(?=\w)/g
      : null;
  let start = 0;
  for (const { index } of opening ? text.matchAll(opening) : []) {
    if (!/\w/.test(text.slice(start, index))) continue;
    yield text.slice(start, index).trim();
    start = index;
  }
  yield text.slice(start).trim();
}

/** A value holds one record, but nothing is lost if someone has put several into it. */
function* parseSigned(text: string, options: VerifyOptions, key?: string, label?: string): Generator<Parsed, void> {
  if (!text.startsWith(HEADER)) {
    for (const record of splitRecords(text)) yield parseReceipt(record, options, key, label);
    return;
  }
  for (const parsed of parseOcmfText(text)) {
    if (isClaim(parsed)) parsed.recordKey = key;
    yield parsed;
  }
}

function* inValue(value: Element, options: VerifyOptions): Generator<Parsed, void> {
  const { transactionId, context } = value.attributes;
  const contents = value.children.filter(({ name }) => name === 'signedData' || name === 'encodedData');
  for (const data of contents.length > 0 ? contents : [undefined]) {
    const nested = data?.children[0];
    const text = nested ? compactXml(nested) : (data?.text.trim() ?? '');
    for (const parsed of parseSigned(text, options, textOf(value, 'publicKey'), data?.attributes.format)) {
      const record = recordOf(parsed);
      if (transactionId !== undefined) record.hints = { transactionId };
      if (context !== undefined) record.hints = { ...record.hints, context };
      yield parsed;
    }
  }
}

function* inElement(element: Element, options: VerifyOptions): Generator<Parsed, void> {
  const listed =
    element.name === 'signedMeterValues' ? element.children.filter(({ name }) => name === 'signedMeterValue') : [];
  if (element.isOversized) yield malformedRecord('unknown', '', limitExceeded('recordBytes'));
  else for (const record of listed.length > 0 ? listed : [element]) yield parseReceipt(compactXml(record), options);
}

function* inXml(head: string, rest: Iterable<string>, options: VerifyOptions): Generator<Parsed | null, void> {
  const reader = new XmlReader(recordSelector());
  let isEmpty = true;
  for (const pieces of [[head], rest, [null]]) {
    for (const piece of pieces) {
      for (const element of reader.write(piece)) {
        isEmpty = false;
        yield* element.name === 'value' && !element.isOversized
          ? inValue(element, options)
          : inElement(element, options);
      }
      yield null;
    }
  }
  if (isEmpty) throw new DataError('no-records', 'The XML holds no signed values.');
}

/** Throws a `DataError` if the file as a whole is refused. */
export function* parseTpsInput(input: unknown, options: VerifyOptions): Generator<Parsed | null, void> {
  const bytes = binaryOf(input);
  const isSmlFile = bytes?.subarray(0, START_MARK.length).equals(START_MARK);
  const slices = textSlices(isSmlFile ? bytes?.toString('hex') : (bytes ?? input), SLICE);
  let head = '';
  for (let next; isBlank(head) && !(next = slices.next()).done; yield null) head = next.value.trimStart();
  if (head.startsWith('<')) return yield* inXml(head, slices, options);
  for (const slice of slices) {
    head += slice;
    yield null;
  }
  // OCMF may stand among other text, as in a log.
  yield* !head.startsWith('AP;') && head.includes(HEADER) ? parseOcmfText(head) : parseSigned(head.trim(), options);
}
