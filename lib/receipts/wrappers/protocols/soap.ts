// A SOAP message has the members of its JSON form, so it is turned into that.
import { groupBy } from '../../../core/objects';
import { findChild, readChildText, type Element } from '../../xml';
import { toSearch, type Part, type Wrapping } from '../part';
import { CALL, CALL_RESULT } from './ocpp';

function toJson({ attributes, children, text }: Element): unknown {
  // OCPP 1.5 has `format` and `context` as attributes of the value.
  const own = Object.entries(attributes).filter(([name]) => !/^xmlns$|:/.test(name));
  if (children.length === 0) return own.length > 0 ? { ...Object.fromEntries(own), value: text.trim() } : text.trim();
  const members = [...groupBy(children, ({ name }) => name)].map(([name, elements]): [string, unknown] => {
    const values = elements.map(toJson);
    return [name, values.length === 1 ? values[0] : values];
  });
  return Object.fromEntries([...own, ...members]);
}

/** As an OCPP-J frame. WS-Addressing ties an answer to its request, as the message id of a frame does. */
function toFrame(message: Element, header: Element | undefined): unknown[] {
  if (message.name.endsWith('Response'))
    return [CALL_RESULT, readChildText(header, 'RelatesTo') ?? '', toJson(message)];
  const action = message.name.replace(/Request$/, '').replace(/^./, (letter) => letter.toUpperCase());
  return [CALL, readChildText(header, 'MessageID') ?? '', action, toJson(message)];
}

/** An envelope, or a message without one. */
export function openSoapMessage(root: Element, wrapping: Wrapping): Part[] {
  if (root.name !== 'Envelope') return [toSearch(toFrame(root, undefined), wrapping)];
  const header = findChild(root, 'Header');
  const elements = root.children.flatMap(({ children }) => children);
  return elements.map((element) => toSearch(toFrame(element, header), wrapping));
}
