import { SetupError } from '../../core/findings';
import { isArray } from '../../core/objects';
import { METER, countRegisters } from '../../receipts/formats/bsm/registers';

export const META_ENCODINGS = ['utf-8', 'latin1'] as const;
export type MetaEncoding = (typeof META_ENCODINGS)[number];

export const META_POINTS = [METER.Meta1, METER.Meta2, METER.Meta3];

function encode(text: unknown, name: string, room: number, encoding: MetaEncoding): Buffer {
  if (typeof text !== 'string' || text.includes('\0')) {
    throw new SetupError('bad-meta', `${name} must be a string without NUL characters.`);
  }
  const bytes = Buffer.from(text, encoding);
  if (bytes.toString(encoding) !== text) throw new SetupError('bad-meta', `${name} cannot be written in ${encoding}.`);
  if (bytes.length > room) {
    throw new SetupError(
      'meta-too-long',
      `${name} has ${bytes.length} bytes, but the meter holds ${room}. Shorten it.`,
    );
  }
  return Buffer.concat([bytes], room);
}

/** The registers of all three strings. One that is not given is cleared. */
export function encodeMetadata(meta: unknown, encoding: MetaEncoding): Buffer[] {
  const texts = isArray(meta) ? meta : [meta];
  if (texts.length > META_POINTS.length) throw new SetupError('bad-meta', 'msg.meta may hold three strings at most.');
  return META_POINTS.map((point, index) =>
    encode(texts[index] ?? '', `Meta${index + 1}`, 2 * countRegisters(point), encoding),
  );
}
