// chargeIT JSON, which Chargy reads. An entry of its list is a record's text, a BSM snapshot or an EDL40 block.
import { findingOf } from '../../../core/findings';
import { scalarText } from '../../../core/json';
import { groupBy, isArray, isObject } from '../../../core/objects';
import { withOcmfText } from '../../formats/bsm/ocmf-text';
import { placeInList, recordText, refused, signed, withHints, type Part, type Place } from '../part';
import type { Fields, Protocol } from '../protocols/protocol';
import { emhRecordOf } from './emh';
import { valueAt } from './entry';
import { headOf, parseChargyEntry } from './read';

function inEntry(entry: unknown, place: Place): Part {
  if (!isObject(entry)) return signed(entry, place);
  if (typeof entry.payload === 'string') return signed(entry.payload, { ...place, key: entry.publicKey ?? place.key });
  if (!('signature' in entry || 'measuredValue' in entry)) return signed(entry, place);
  try {
    return recordText(emhRecordOf(entry), place);
  } catch (error) {
    return refused('', findingOf(error), { ...place, label: 'EDL_40_SIG' });
  }
}

const isSnapshot = (entry: unknown): boolean =>
  valueAt(entry, 'additionalValues') !== undefined || /\bbsm-/.test(scalarText(valueAt(entry, '@context')) ?? '');

function* inList(document: Fields, entries: unknown[], around: Place): Generator<Part, void> {
  const head = headOf(document, entries);
  for (const [transactionId, own] of groupBy(entries, (entry) => scalarText(valueAt(entry, 'transactionId')))) {
    const place = transactionId === null ? around : withHints(around, { transactionId });
    for (const [index, entry] of own.entries()) {
      if (!isSnapshot(entry)) yield inEntry(entry, placeInList(place, index, own.length));
      else
        yield {
          kind: 'fields',
          place,
          read: (options) => withOcmfText(parseChargyEntry(entry, head, options), undefined),
        };
    }
  }
}

export const chargeIt: Protocol = {
  open(name, object, place) {
    const entries = object[name];
    return name === 'signedMeterValues' && isArray(entries) ? inList(object, entries, place) : undefined;
  },
};
