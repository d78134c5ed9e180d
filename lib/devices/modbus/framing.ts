// Puts an RTU request on the wire, and picks its reply out of whatever comes back.
import { crc16Modbus } from '../../core/checksums';

export const READ = 3;
export const WRITE = 16;
export const EXCEPTION = 0x80;
export const MBAP_BYTES = 6;

export function withCrc(body: Buffer): Buffer {
  const crc = crc16Modbus(body);
  return Buffer.concat([body, Buffer.of(crc & 0xff, crc >> 8)]);
}

export function hasCrc(frame: Buffer): boolean {
  return crc16Modbus(frame) === 0;
}

/** `body` is the unit and the PDU. */
export function withMbap(transaction: number, body: Buffer): Buffer {
  return Buffer.concat([Buffer.of(transaction >> 8, transaction, 0, 0, body.length >> 8, body.length), body]);
}

export interface Framing {
  /** From an RTU frame. */
  encode(request: Buffer): Buffer;
  /** The reply as an RTU frame; `damaged` if something like it came with a wrong CRC; null if it has not come. */
  find(received: Buffer, request: Buffer): Buffer | 'damaged' | null;
}

/** How each possible reply begins, and its length. */
function replyShapes(request: Buffer): [Buffer, number][] {
  const [unit = 0, code = 0] = request;
  const bytes = 2 * request.readUInt16BE(4);
  const regular: [Buffer, number] =
    code === READ ? [Buffer.of(unit, code, bytes), 5 + bytes] : [request.subarray(0, 6), 8];
  return [regular, [Buffer.of(unit, code | EXCEPTION), 5]];
}

/** Some RS-485 adapters hear their own request, and that of a write begins just like its reply. */
function withoutEcho(received: Buffer, request: Buffer): Buffer {
  const at = received.indexOf(request);
  return at < 0 ? received : Buffer.concat([received.subarray(0, at), received.subarray(at + request.length)]);
}

export const rtuFraming: Framing = {
  encode: (request) => request,
  find(heard, request) {
    const received = withoutEcho(heard, request);
    let isDamaged = false;
    for (const [head, length] of replyShapes(request)) {
      for (let at = -1; (at = received.indexOf(head, at + 1)) >= 0 && at + length <= received.length;) {
        const frame = received.subarray(at, at + length);
        if (hasCrc(frame)) return frame;
        isDamaged ||= head.length > 2;
      }
    }
    return isDamaged ? 'damaged' : null;
  },
};

export function tcpFraming(): Framing {
  let transaction = 0;
  return {
    encode: (request) => withMbap((transaction = (transaction + 1) & 0xffff), request.subarray(0, -2)),
    find(received, request) {
      for (const [head, length] of replyShapes(request)) {
        const expected = withMbap(transaction, Buffer.concat([head], length - 2)).subarray(0, MBAP_BYTES + head.length);
        const at = received.indexOf(expected) + MBAP_BYTES;
        if (at >= MBAP_BYTES && at + length - 2 <= received.length)
          return withCrc(received.subarray(at, at + length - 2));
      }
      return null;
    },
  };
}
