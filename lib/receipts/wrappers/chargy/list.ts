// chargeIT JSON, which Chargy reads. An entry of its list is a record's text, a BSM snapshot or an EDL40 block.
import { toFinding } from '../../../core/findings';
import { scalarText } from '../../../core/json';
import { groupBy, isArray, isObject } from '../../../core/objects';
import { withOcmfText } from '../../formats/bsm/ocmf-text';
import { labelByOrder, recordText, refused, signedField, withHints, type Part, type Wrapping } from '../part';
import type { Fields, Protocol } from '../protocols/protocol';
import { rebuildEmhRecord } from './emh';
import { valueAt } from './entry';
import { readHead, parseChargyEntry } from './read';

function openEntry(entry: unknown, wrapping: Wrapping): Part {
  if (!isObject(entry)) return signedField(entry, wrapping);
  if (typeof entry.payload === 'string')
    return signedField(entry.payload, { ...wrapping, key: entry.publicKey ?? wrapping.key });
  if (!('signature' in entry || 'measuredValue' in entry)) return signedField(entry, wrapping);
  try {
    return recordText(rebuildEmhRecord(entry), wrapping);
  } catch (error) {
    return refused('', toFinding(error), { ...wrapping, label: 'EDL_40_SIG' });
  }
}

const isSnapshot = (entry: unknown): boolean =>
  valueAt(entry, 'additionalValues') !== undefined || /\bbsm-/.test(scalarText(valueAt(entry, '@context')) ?? '');

function* openList(document: Fields, entries: unknown[], around: Wrapping): Generator<Part, void> {
  const head = readHead(document, entries);
  for (const [transactionId, own] of groupBy(entries, (entry) => scalarText(valueAt(entry, 'transactionId')))) {
    const wrapping = transactionId === null ? around : withHints(around, { transactionId });
    for (const [index, entry] of own.entries()) {
      if (!isSnapshot(entry)) yield openEntry(entry, labelByOrder(wrapping, index, own.length));
      else
        yield {
          kind: 'fields',
          wrapping,
          read: (options) => withOcmfText(parseChargyEntry(entry, head, options), undefined),
        };
    }
  }
}

export const chargeIt: Protocol = {
  open(name, object, wrapping) {
    const entries = object[name];
    return name === 'signedMeterValues' && isArray(entries) ? openList(object, entries, wrapping) : undefined;
  },
};
