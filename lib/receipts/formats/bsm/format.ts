import type { Finding } from '../../../core/findings';
import { writeOcmf } from '../ocmf/write';
import { factsIfRead, type ReceiptFormat } from '../receipt-format';
import { bsmFacts } from './billing';
import { parseSnapshot, type BsmDetails } from './snapshot';

const NO_OCMF: Finding = {
  code: 'ocmf-missing',
  message:
    "A container can carry a BSM snapshot only as the meter's OCMF text, and this record has none that is proven. " +
    'Take the snapshot with bsm-snapshot.',
};

export const bsm: ReceiptFormat = {
  format: 'bsm',
  label: 'OCMF',
  // Registers begin with nothing that tells them, so only a record that names this format is read as one.
  recognises: () => false,
  parse: (text) => parseSnapshot(Buffer.from(text, 'hex')),
  facts: factsIfRead('points', bsmFacts),
  write(record) {
    const { ocmf } = record.details as Partial<BsmDetails>;
    return ocmf === undefined ? NO_OCMF : writeOcmf(ocmf, record.signature?.publicKey);
  },
};
