// Parses XML into the shape that Node-RED's xml node gives, so that one reader serves the text and that object.
import { limitExceeded } from '../../core/limits';
import { addTo } from '../../core/objects';
import { textSlices } from '../../core/text';
import { XmlReader, type Element } from '../../receipts/xml';
import type { Steps } from '../steps';

const SLICE = 32 * 1024;

function toValue({ text, children }: Element): unknown {
  if (children.length === 0) return text;
  const members = new Map<string, unknown[]>();
  for (const child of children) addTo(members, child.name, toValue(child));
  return Object.fromEntries(members);
}

/** Undefined unless the root is one of ENTSO-E's market documents. */
export function* parseMarketDocument(source: string | Buffer): Steps<object | undefined> {
  let root = '';
  const reader = new XmlReader((name, depth) => {
    if (depth === 0) root = name;
    return depth === 1;
  });
  const members = new Map<string, unknown[]>();
  const take = (piece: string | null): void => {
    for (const element of reader.write(piece)) {
      if (element.isOversized) throw limitExceeded('recordBytes');
      addTo(members, element.name, toValue(element));
    }
  };
  for (const slice of textSlices(source, SLICE)) {
    take(root === '' ? slice.trimStart() : slice);
    yield null;
  }
  take(null);
  return root.endsWith('_MarketDocument') ? { [root]: Object.fromEntries(members) } : undefined;
}
