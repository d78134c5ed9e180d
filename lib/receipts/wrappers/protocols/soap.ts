// A SOAP message has the members of its JSON form, so it is turned into that.
import { groupBy } from '../../../core/objects';
import type { Element } from '../../xml';
import { loose, type Part, type Place } from '../part';

function valueOf({ attributes, children, text }: Element): unknown {
  // OCPP 1.5 has `format` and `context` as attributes of the value.
  const own = Object.entries(attributes).filter(([name]) => !/^xmlns$|:/.test(name));
  if (children.length === 0) return own.length > 0 ? { ...Object.fromEntries(own), value: text.trim() } : text.trim();
  const members = [...groupBy(children, ({ name }) => name)].map(([name, elements]): [string, unknown] => {
    const values = elements.map(valueOf);
    return [name, values.length === 1 ? values[0] : values];
  });
  return Object.fromEntries([...own, ...members]);
}

export function inSoapMessage(message: Element, place: Place): Part[] {
  return [loose(valueOf(message), place)];
}
