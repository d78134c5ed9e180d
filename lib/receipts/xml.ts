import { createRequire } from 'node:module';
import type * as Saxes from 'saxes';
import { DataError } from '../core/findings';
import { enforceLimit, LIMITS } from '../core/limits';

export interface Element {
  /** The local name: prefixes and namespaces are ignored. */
  name: string;
  attributes: Partial<Record<string, string>>;
  text: string;
  children: Element[];
  /** It outgrew the limit for one record, and what is here is not all of it. */
  isOversized?: boolean;
}

/** Says whether to keep an element that opens at `depth`, where the root is 0. */
export type Selector = (name: string, depth: number) => boolean;

/** Base64 or hex, and escapes, make a record's text longer than the record. */
const MOST_KEPT = 3 * LIMITS.recordBytes;
const ELEMENT_COST = 32;
const FRAGMENT_END = /[&\r\n\t\]?-]/g;
/** A long text in which there is nothing to check or to unescape, as nearly every record and key is. */
const PLAIN_TEXT = />([ -%'-;=?-~]{64,})</g;

type Parser = Saxes.SaxesParser<{ position: false; xmlns: false }>;

/** Defined on first use, since loading saxes takes time. */
let StrictParser: (new (options: { position: false; xmlns: false }) => Parser) | undefined;

function defineParser(): NonNullable<typeof StrictParser> {
  const { SaxesParser } = createRequire(__filename)('saxes') as typeof Saxes;
  return class extends SaxesParser<{ position: false; xmlns: false }> {
    override makeError(what: string): Error {
      return new DataError('xml-malformed', `The XML is not well-formed: ${what.slice(0, 100)} It may be cut off.`);
    }
  };
}

/** Reads XML piece by piece, and builds only the selected elements. */
export class XmlReader {
  private readonly parser = new (StrictParser ??= defineParser())({ position: false, xmlns: false });
  private readonly open: Element[] = [];
  private finished: Element[] = [];
  private depth = 0;
  private kept = 0;
  private attributesCost = 0;
  private piecesSinceTag = 0;
  private fragments = 0;
  private tagsOpened = 0;

  constructor(selects: Selector) {
    // With more than seven handlers, V8 turns the parser into a dictionary and it runs at a third of its speed.
    this.parser.on('doctype', () => {
      throw new DataError('xml-doctype', 'The XML has a DOCTYPE, which no receipt needs and which is refused.');
    });
    this.parser.on('opentag', (tag) => {
      const name = tag.name.slice(tag.name.indexOf(':') + 1);
      if (this.open.length > 0 || selects(name, this.depth)) this.keep(name, tag.attributes);
      enforceLimit('nesting', ++this.depth);
      this.tagsOpened++;
      this.attributesCost = this.piecesSinceTag = this.fragments = 0;
    });
    this.parser.on('attribute', () => {
      enforceLimit('recordBytes', (this.attributesCost += ELEMENT_COST));
    });
    this.parser.on('text', (text) => {
      this.addText(text);
    });
    this.parser.on('cdata', (text) => {
      this.addText(text);
    });
    this.parser.on('closetag', () => {
      this.close();
    });
  }

  /** The selected elements that this piece completes. Null ends the document. */
  write(piece: string | null): Element[] {
    // The parser gathers a text in fragments, each of which costs many times its size. Only a long text is counted.
    if (piece && this.piecesSinceTag++ > 1)
      enforceLimit('recordBytes', (this.fragments += piece.match(FRAGMENT_END)?.length ?? 0));
    this.parser.write(piece && piece.slice(this.writeUpToLastPlainText(piece)));
    const { finished } = this;
    this.finished = [];
    return finished;
  }

  /** The parser would spend a fifth of a container's time on such texts, so it is given only what lies between them. */
  private writeUpToLastPlainText(piece: string): number {
    let written = 0;
    for (const { 1: text = '', index } of piece.matchAll(PLAIN_TEXT)) {
      this.parser.write(piece.slice(written, index));
      const before = this.tagsOpened;
      this.parser.write('>');
      written = index + 1;
      // Otherwise the bracket was in a comment, an attribute or a text.
      if (this.tagsOpened === before || this.depth === 0) continue;
      this.addText(text);
      written += text.length;
    }
    return written;
  }

  private keep(name: string, attributes: Element['attributes']): void {
    const element = { name, attributes, text: '', children: [] };
    if ((this.kept += ELEMENT_COST) <= MOST_KEPT) this.open.at(-1)?.children.push(element);
    this.open.push(element);
  }

  private addText(text: string): void {
    const element = this.open.at(-1);
    if (element && (this.kept += text.length) <= MOST_KEPT) element.text += text;
  }

  private close(): void {
    this.depth--;
    const element = this.open.pop();
    if (!element || this.open.length > 0) return;
    if (this.kept > MOST_KEPT) element.isOversized = true;
    this.kept = 0;
    this.finished.push(element);
  }
}

/** A small document as a whole. */
export function parseXml(text: string): Element | undefined {
  const reader = new XmlReader(() => true);
  return [...reader.write(text.trimStart()), ...reader.write(null)][0];
}

export function findChild(element: Element | undefined, name: string): Element | undefined {
  return element?.children.find((child) => child.name === name);
}

export function readChildText(element: Element | undefined, name: string): string | undefined {
  return findChild(element, name)?.text.trim();
}

/** A parser turns a bare CR into LF, and tabs and line breaks in an attribute into spaces. */
export function escapeXml(text: string, where: 'text' | 'attribute' = 'text'): string {
  const named: Partial<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
  const special = where === 'text' ? /[&<>\r\u0085\u2028]/g : /[&<>"\r\n\t]/g;
  return text.replace(special, (character) => named[character] ?? `&#${character.charCodeAt(0)};`);
}

/** Names and content only, so that the same data gives the same text however the file was laid out. */
export function compactXml({ name, text, children }: Element): string {
  return `<${name}>${children.length > 0 ? children.map(compactXml).join('') : escapeXml(text.trim())}</${name}>`;
}
