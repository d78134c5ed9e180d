// A `value` of the Transparenzsoftware's container.
import { compactXml, textOf, type Element } from '../../xml';
import { signed, type Part, type Place } from '../part';

export function inContainerValue(value: Element, place: Place): Part[] {
  const { transactionId, context } = value.attributes;
  let { hints } = place;
  if (transactionId !== undefined) hints = { ...hints, transactionId };
  if (context !== undefined) hints = { ...hints, context };
  const key = textOf(value, 'publicKey') ?? place.key;
  const contents = value.children.filter(({ name }) => name === 'signedData' || name === 'encodedData');
  return (contents.length > 0 ? contents : [undefined]).map((data) => {
    const nested = data?.children[0];
    return signed(nested ? compactXml(nested) : (data?.text ?? ''), {
      ...place,
      hints,
      key,
      label: data?.attributes.format,
    });
  });
}
