// A SOAP message has the members of its JSON form, so it is turned into that.
import { groupBy } from '../../../core/objects';
import { childOf, textOf, type Element } from '../../xml';
import { loose, type Part, type Place } from '../part';
import { CALL, CALL_RESULT } from './ocpp';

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

/** As an OCPP-J frame. WS-Addressing ties an answer to its request, as the message id of a frame does. */
function toFrame(message: Element, header: Element | undefined): unknown[] {
  if (message.name.endsWith('Response')) return [CALL_RESULT, textOf(header, 'RelatesTo') ?? '', valueOf(message)];
  const action = message.name.replace(/Request$/, '').replace(/^./, (letter) => letter.toUpperCase());
  return [CALL, textOf(header, 'MessageID') ?? '', action, valueOf(message)];
}

/** An envelope, or a message without one. */
export function inSoapMessage(root: Element, place: Place): Part[] {
  if (root.name !== 'Envelope') return [loose(toFrame(root, undefined), place)];
  const header = childOf(root, 'Header');
  const elements = root.children.flatMap(({ children }) => children);
  return elements.map((element) => loose(toFrame(element, header), place));
}
