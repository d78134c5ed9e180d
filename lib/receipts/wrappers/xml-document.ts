// XML that carries records. The root tells which kind it is.
import { DataError, quote } from '../../core/findings';
import { limitExceeded } from '../../core/limits';
import { textSlices } from '../../core/text';
import type { Work } from '../../core/turns';
import { compactXml, XmlReader, type Element, type Selector } from '../xml';
import { inContainerValue, isContainerValue } from './container/read';
import { placeInList, recordText, refused, type Part, type Place } from './part';
import { inSoapMessage } from './protocols/soap';

/** Records keep their slice alive. From this size on, the garbage collector no longer copies it. */
const SLICE = 160 * 1024;

interface Kind {
  /** A pattern for the root's local name. */
  root: string;
  /** Which elements are built, one at a time, and opened. */
  selects: Selector;
  open(element: Element, place: Place): Part[];
}

const theRoot: Selector = () => true;
const asRecord = (element: Element, place: Place): Part[] => [recordText(compactXml(element), place)];

function inList(list: Element, place: Place): Part[] {
  const listed = list.children.filter(({ name }) => name === 'signedMeterValue');
  if (listed.length === 0) return asRecord(list, place);
  return listed.flatMap((element, index) => asRecord(element, placeInList(place, index, listed.length)));
}

const KINDS: readonly Kind[] = [
  { root: 'values', selects: isContainerValue, open: inContainerValue },
  { root: 'Billing', selects: (name) => name === 'ChargingProcess', open: asRecord },
  { root: 'ChargingProcess|signedMeterValue', selects: theRoot, open: asRecord },
  { root: 'signedMeterValues', selects: theRoot, open: inList },
  { root: 'Envelope', selects: (_, depth) => depth === 2, open: inSoapMessage },
  { root: 'stopTransactionRequest|meterValuesRequest', selects: theRoot, open: inSoapMessage },
];

export const XML_ROOTS = KINDS.map(({ root }) => root).join('|');

function kindOf(name: string): Kind {
  const kind = KINDS.find(({ root }) => root.split('|').includes(name));
  if (kind) return kind;
  const message = `The XML's root is ${quote(name)}, but a receipt's is "values", "Billing" or a SOAP envelope.`;
  throw new DataError('unknown-root', message);
}

export function looksLikeXml(text: string): boolean {
  return /^\s*<[?!A-Za-z_]/.test(text);
}

function* piecesOf(source: string | Buffer): Generator<string | null, void> {
  let hasBegun = false;
  for (const slice of textSlices(source, SLICE)) {
    const piece: string = hasBegun ? slice : slice.trimStart();
    hasBegun ||= piece !== '';
    yield piece;
  }
  yield null;
}

/** Throws a `DataError` if the XML as a whole is refused. */
export function* inXmlDocument(source: string | Buffer, place: Place): Work<Part> {
  let kind: Kind | undefined;
  const reader = new XmlReader((name, depth) => (kind ??= kindOf(name)).selects(name, depth));
  for (const piece of piecesOf(source)) {
    for (const element of reader.write(piece)) {
      if (element.isOversized) yield refused('', limitExceeded('recordBytes'), place);
      else yield* kind?.open(element, place) ?? [];
    }
    yield null;
  }
  place.notes.excuse ??= { code: 'no-records', message: 'The XML holds no signed values.' };
}
