// A `value` of the Transparenzsoftware's container.
import { compactXml, readChildText, type Element, type Selector } from '../../xml';
import { signedField, type Part, type Wrapping } from '../part';

const isData = (name: string): boolean => name === 'signedData' || name === 'encodedData';

/** Signed data that stands outside a `value` of the root is taken too, so that it cannot go unseen. */
export const isContainerValue: Selector = (name, depth) => (depth === 1 && name === 'value') || isData(name);

export function openContainerValue(value: Element, around: Wrapping): Part[] {
  const { transactionId, context } = value.attributes;
  let { hints } = around;
  if (transactionId !== undefined) hints = { ...hints, transactionId };
  if (context !== undefined) hints = { ...hints, context };
  const key = readChildText(value, 'publicKey') ?? around.key;
  const parts: Part[] = [];
  for (const { name, attributes, text, children } of isData(value.name) ? [value] : value.children) {
    if (!isData(name)) continue;
    const wrapping = { ...around, hints, key, label: attributes.format };
    if (children.length === 0) parts.push(signedField(text, wrapping));
    for (const nested of children) parts.push(signedField(compactXml(nested), wrapping));
  }
  return parts.length > 0 ? parts : [signedField('', { ...around, hints, label: undefined })];
}
