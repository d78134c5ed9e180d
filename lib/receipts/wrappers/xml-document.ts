// XML that carries records. The root tells which kind it is.
import { DataError, quote } from '../../core/findings';
import { limitExceeded } from '../../core/limits';
import { textSlices } from '../../core/text';
import type { Work } from '../../core/turns';
import { compactXml, XmlReader, type Element, type Selector } from '../xml';
import { openContainerValue, isContainerValue } from './container/read';
import { labelByOrder, recordText, refused, type Part, type Wrapping } from './part';
import { PICTURE } from './picture';
import { openSoapMessage } from './protocols/soap';

/** Records keep their slice alive. From this size on, the garbage collector no longer copies it. */
const SLICE = 160 * 1024;

interface XmlLayout {
  /** A pattern for the root's local name. */
  root: string;
  /** Which elements are built, one at a time, and opened. */
  selects: Selector;
  open(element: Element, wrapping: Wrapping): Part[];
}

const theRoot: Selector = () => true;
const asRecord = (element: Element, wrapping: Wrapping): Part[] => [recordText(compactXml(element), wrapping)];

function openList(list: Element, wrapping: Wrapping): Part[] {
  const listed = list.children.filter(({ name }) => name === 'signedMeterValue');
  if (listed.length === 0) return asRecord(list, wrapping);
  return listed.flatMap((element, index) => asRecord(element, labelByOrder(wrapping, index, listed.length)));
}

const SOAP_ROOTS =
  'Envelope|startTransactionRequest|startTransactionResponse|stopTransactionRequest|meterValuesRequest';

const LAYOUTS: readonly XmlLayout[] = [
  { root: 'values', selects: isContainerValue, open: openContainerValue },
  { root: 'Billing', selects: (name) => name === 'ChargingProcess', open: asRecord },
  { root: 'ChargingProcess|signedMeterValue', selects: theRoot, open: asRecord },
  { root: 'signedMeterValues', selects: theRoot, open: openList },
  { root: SOAP_ROOTS, selects: theRoot, open: openSoapMessage },
];

export const XML_ROOTS = LAYOUTS.map(({ root }) => root).join('|');

function findLayout(name: string): XmlLayout {
  const layout = LAYOUTS.find(({ root }) => root.split('|').includes(name));
  if (layout) return layout;
  if (name === 'svg') throw new DataError(PICTURE.code, PICTURE.message);
  const message = `The XML's root is ${quote(name)}, but a receipt's is "values", "Billing" or a SOAP envelope.`;
  throw new DataError('unknown-root', message);
}

/** A log of SOAP messages may have nothing before its first, but it goes on behind it. */
function isSoapLog(head: string): boolean {
  const root = /<([\w.:-]+)/.exec(head)?.[1] ?? '';
  const end = SOAP_ROOTS.split('|').includes(root.replace(/.*:/, '')) ? head.indexOf(`</${root}>`) : -1;
  return end >= 0 && /<\w/.test(head.slice(end));
}

export function looksLikeXml(head: string): boolean {
  return /^\s*<[?!A-Za-z_]/.test(head) && !isSoapLog(head);
}

function* readSlices(source: string | Buffer): Generator<string | null, void> {
  let hasBegun = false;
  for (const slice of textSlices(source, SLICE)) {
    const piece: string = hasBegun ? slice : slice.trimStart();
    hasBegun ||= piece !== '';
    yield piece;
  }
  yield null;
}

/** Throws a `DataError` if the XML as a whole is refused. */
export function* openXmlDocument(source: string | Buffer, wrapping: Wrapping): Work<Part> {
  let layout: XmlLayout | undefined;
  const reader = new XmlReader((name, depth) => (layout ??= findLayout(name)).selects(name, depth));
  for (const piece of readSlices(source)) {
    for (const element of reader.write(piece)) {
      if (element.isOversized) yield refused('', limitExceeded('recordBytes'), wrapping);
      else yield* layout?.open(element, wrapping) ?? [];
    }
    yield null;
  }
  wrapping.state.whyEmpty ??= { code: 'no-records', message: 'The XML holds no signed values.' };
}
