// What a reader sends to a wired meter, which says nothing unasked. A readout is a reset, which the meter answers with
// ACKNOWLEDGE, and then one request for each frame, for as long as a record has `details.hasMore`.

export const ACKNOWLEDGE = 0xe5;
/** Any meter answers to it, so it is for a line with one meter only. */
export const ANY_METER = 0xfe;
export const HIGHEST_PRIMARY_ADDRESS = 250;

const RESET = 0x40;
const REQUEST = 0x5b;
const FRAME_COUNT_BIT = 0x20;

function shortFrame(control: number, address: number): Buffer {
  return Buffer.of(0x10, control, address, (control + address) & 0xff, 0x16);
}

/** SND_NKE: the next reply is the first frame again. */
export function resetRequest(address: number): Buffer {
  return shortFrame(RESET, address);
}

/** REQ_UD2 for the frame with this index from 0. The same request again makes the meter repeat its frame. */
export function dataRequest(address: number, frameIndex: number): Buffer {
  return shortFrame(frameIndex % 2 === 0 ? REQUEST | FRAME_COUNT_BIT : REQUEST, address);
}
