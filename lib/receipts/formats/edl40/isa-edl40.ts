// Isabellenhütte: an SML frame like EDL40, but each record signs the charge's start value beside the present one.
import { textOrHex } from '../../../core/bytes';
import { createRecord, sha256Hex } from '../../../core/record';
import { withoutPadding } from '../../../core/text';
import { buildBlock, bytesAt, numberAt, readingAt, wallClockAt, type Field } from '../block';
import { EDL40_BYTES, edl40Verifier } from './signed-block';
import { isaFacts } from './billing';
import type { IsaDetails } from './details';
import { factsIfRead, signedData, type ReceiptFormat } from '../receipt-format';
import { CONTRACT_ID, decodeFrame, readLocalSeconds, encodeRegister, SignedList, statusBits } from './sml-list';

const ISA = {
  serverId: [0, 10],
  time: [10, 4],
  status: [14, 1],
  register: [15, 16],
  logbook: [31, 2],
  valueSignature: [33, 66],
  contractId: [99, 128],
  startTime: [227, 4],
  stationId: [231, 20],
  startStatus: [251, 1],
  startRegister: [252, 16],
  listName: [268, 6],
  pagination: [274, 4],
} as const;

const START_ENTRY = Buffer.from('07010001080080', 'hex');
const STAGES = ['begin', 'update', 'end'] as const;

function rebuildBlock(list: SignedList): Buffer {
  const now = list.require('1-0:1.8.0*255');
  const start = list.require('1-0:1.8.0*128');
  const { listName } = list.response;
  return buildBlock(EDL40_BYTES, ISA, {
    serverId: list.serverId,
    time: readLocalSeconds(now),
    status: statusBits(now, 8),
    register: encodeRegister(now),
    logbook: list.signature.subarray(-2),
    valueSignature: Buffer.isBuffer(now.signature) ? now.signature : undefined,
    contractId: list.octets(CONTRACT_ID),
    startTime: readLocalSeconds(start),
    stationId: list.octets('129-128:129.97.1*255'),
    startStatus: statusBits(start, 8),
    startRegister: encodeRegister(start),
    listName: Buffer.isBuffer(listName) ? listName : undefined,
    pagination: list.integer('129-128:199.240.64*255'),
  });
}

export const isaEdl40: ReceiptFormat = {
  format: 'isa-edl40',
  label: 'ISA_EDL_40_P',
  facts: factsIfRead('pagination', isaFacts),
  write: signedData('ISA_EDL_40_P', 'coordinates'),
  recognises: (text) => decodeFrame(text)?.includes(START_ENTRY) === true,
  parse(text) {
    const list = new SignedList(text);
    const block = rebuildBlock(list);
    // These meters send Unix time.
    const utcAt = (field: Field): string | null => wallClockAt(block, field)?.concat('Z') ?? null;
    const details: IsaDetails = {
      serverId: list.serverId.toString('hex'),
      stage: STAGES[bytesAt(block, ISA.listName).readUInt8(4)] ?? null,
      status: numberAt(block, ISA.status),
      startStatus: numberAt(block, ISA.startStatus),
      pagination: numberAt(block, ISA.pagination),
      contractId: textOrHex(withoutPadding(bytesAt(block, ISA.contractId))),
    };
    const record = createRecord({
      id: sha256Hex(block),
      format: 'isa-edl40',
      meterId: details.serverId,
      time: utcAt(ISA.time),
      readings: [
        readingAt(block, ISA.startRegister, utcAt(ISA.startTime)),
        readingAt(block, ISA.register, utcAt(ISA.time)),
      ],
      details,
      raw: list.raw,
    });
    return { record, verifier: edl40Verifier(block, list.signature) };
  },
};
