import { readSecondsIndex } from '../../../meters/sml/time';
import { buildBlock } from '../block';
import { EDL40, EDL40_BYTES, edl40Claim } from './signed-block';
import { edl40Facts } from './billing';
import { factsIfRead, nextMatch, signedData, type ReceiptFormat } from '../receipt-format';
import { CONTRACT_ID, decodeFrame, readLocalSeconds, encodeRegister, SignedList, statusBits } from './sml-list';

const P256_SIGNATURE_BYTES = 66;

// A frame as a log dumps it, byte by byte. Without the gaps it is found as any encoded word is.
const DUMP_START = /1[bB][ :]1[bB][ :]1[bB][ :]1[bB][ :]01[ :]01/;
/** After the frame's CRC; if it was cut off, at the next frame or other text. */
const AFTER_DUMP = new RegExp(
  `(?<=(?:1b[\\s:]{1,9}){4}1a(?:[\\s:]{1,9}\\w\\w){3})|${DUMP_START.source}|\\b(?![0-9a-f]{2}\\b)\\w|[^\\w\\s:]`,
  'gi',
);

// A P-256 meter gathers the status byte from its status word: [bit of the byte, bit of the word].
const STATUS_BITS = [
  [0, 17],
  [3, 31],
  [4, 16],
  [5, 11],
  [6, 9],
  [7, 8],
] as const;

function readP256Fields(list: SignedList, statusWord: number): Parameters<typeof buildBlock<keyof typeof EDL40>>[2] {
  const price = Number(list.integer('0-175:112.114.99*255') ?? 0);
  return {
    status: STATUS_BITS.reduce((byte, [to, from]) => byte | (((statusWord >>> from) & 1) << to), 0),
    uncompensated: list.integer('1-0:1.17.0*100'),
    compensated: list.integer('1-0:1.17.0*200'),
    lineResistance: list.integer('0-175:108.108.114*255'),
    stopwatch: list.integer('0-175:100.117.114*255'),
    // The one big-endian number.
    price: Buffer.of(price >> 8, price),
  };
}

export const edl40: ReceiptFormat = {
  format: 'edl40',
  label: 'EDL_40_P',
  facts: factsIfRead('pagination', edl40Facts),
  write: signedData('EDL_40_P', 'coordinates'),
  inText: { opening: DUMP_START, findEnd: (text, start) => nextMatch(AFTER_DUMP, text, start + 1) },
  recognises: (text) => decodeFrame(text) !== null,
  parse(text) {
    const list = new SignedList(text);
    const energy = list.find('1-0:1.17.0*255') ?? list.require('1-0:1.8.0*255');
    const seconds = list.find('129-0:96.8.0*1')?.value ?? null;
    const block = buildBlock(EDL40_BYTES, EDL40, {
      serverId: list.serverId,
      time: readLocalSeconds(energy),
      status: statusBits(energy, 8),
      secondsIndex: readSecondsIndex(Array.isArray(seconds) ? (seconds[1] ?? null) : seconds) ?? undefined,
      pagination: list.integer('129-128:129.113.1*255'),
      register: encodeRegister(energy),
      logbook: list.signature.subarray(-2),
      contractId: list.octets(CONTRACT_ID),
      contractTime: readLocalSeconds(list.find(CONTRACT_ID)),
      ...(list.signature.length === P256_SIGNATURE_BYTES && readP256Fields(list, statusBits(energy, 32))),
    });
    return edl40Claim('edl40', block, list.signature, list.raw);
  },
};
