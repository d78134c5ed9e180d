import type { Hints } from '../../../core/record';
import { isPublicKey, parsePublicKey } from '../../../crypto/key-forms';
import type { EcKey } from '../../../crypto/public-key';
import type { KeyForm, Written } from '../../formats/receipt-format';
import { escapeXml } from '../../xml';

/** XML 1.0 cannot carry these, not even as references. */
const FORBIDDEN = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

function attributes(values: Record<string, string | undefined>): string {
  return Object.entries(values)
    .map(([name, value]) =>
      value === undefined ? '' : ` ${name}="${escapeXml(value.replace(FORBIDDEN, ''), 'attribute')}"`,
    )
    .join('');
}

function element(name: string, values: Record<string, string | undefined>, text: string): string {
  return `    <${name}${attributes(values)}>${escapeXml(text)}</${name}>\n`;
}

function dataElement({ element: name, label: format, encoding, text }: Written): string {
  if (text.search(FORBIDDEN) < 0) return element(name, { format, encoding }, text);
  return element(name, { format, encoding: 'base64' }, Buffer.from(text).toString('base64'));
}

const POINT_FORMS: Record<Exclude<KeyForm, 'spki'>, (key: EcKey) => Buffer> = {
  point: ({ point }) => point,
  coordinates: ({ point }) => point.subarray(1),
  compressed: ({ point, curve }) =>
    Buffer.concat([Buffer.of(2 + ((point.at(-1) ?? 0) & 1)), point.subarray(1, 1 + curve.size)]),
};

/** An unusable key is passed on as it is, so that the receiver sees the same fault. */
function keyElement(publicKey: string, form: KeyForm): string {
  const key = form !== 'spki' && isPublicKey(publicKey) ? parsePublicKey(publicKey) : undefined;
  const text = form !== 'spki' && key?.kind === 'ec' ? POINT_FORMS[form](key).toString('hex') : publicKey;
  return element('publicKey', { encoding: 'hex' }, text.replace(FORBIDDEN, ''));
}

export function valueElement(
  written: Written,
  publicKey: string | undefined,
  { transactionId, context }: Hints,
): string {
  const key = publicKey === undefined ? '' : keyElement(publicKey, written.keyForm);
  return `  <value${attributes({ transactionId, context })}>\n${dataElement(written)}${key}  </value>\n`;
}

export function container(valueElements: readonly string[]): string {
  // A sum is not copied until it is used, whereas joining a large document would hold up other flows.
  return `${valueElements.reduce((xml, value) => xml + value, '<?xml version="1.0" encoding="UTF-8"?>\n<values>\n')}</values>\n`;
}
