// A `value` of the Transparenzsoftware's container.
import { compactXml, textOf, type Element, type Selector } from '../../xml';
import { signed, type Part, type Place } from '../part';

const isData = (name: string): boolean => name === 'signedData' || name === 'encodedData';

/** Signed data that stands outside a `value` of the root is taken too, so that it cannot go unseen. */
export const isContainerValue: Selector = (name, depth) => (depth === 1 && name === 'value') || isData(name);

export function inContainerValue(value: Element, around: Place): Part[] {
  const { transactionId, context } = value.attributes;
  let { hints } = around;
  if (transactionId !== undefined) hints = { ...hints, transactionId };
  if (context !== undefined) hints = { ...hints, context };
  const key = textOf(value, 'publicKey') ?? around.key;
  const parts: Part[] = [];
  for (const { name, attributes, text, children } of isData(value.name) ? [value] : value.children) {
    if (!isData(name)) continue;
    const place = { ...around, hints, key, label: attributes.format };
    if (children.length === 0) parts.push(signed(text, place));
    for (const nested of children) parts.push(signed(compactXml(nested), place));
  }
  return parts.length > 0 ? parts : [signed('', { ...around, hints, label: undefined })];
}
