// OMS security modes 5 and 7, and the counter mode of the extended link layer.
import { createDecipheriv, timingSafeEqual } from 'node:crypto';
import { DataError } from '../../../core/findings';
import type { Proof } from '../../../core/proof';
import { decryptCbc } from '../../../crypto/aes';
import { cmac } from '../../../crypto/cmac';
import { decryptCbcWithKeptKey } from '../../../crypto/kept-cbc';
import { radioCrc } from '../links/radio-frame';
import { ADDRESS_BYTES, type Address } from './address';
import { unusableModeSeven, type Session, type Transport } from './layers';
import { FILLER } from './records';

export interface Opened {
  plaintext: Buffer;
  /** Absent if the data came in the clear. */
  proof?: Extract<Proof, 'tag' | 'decrypted'>;
}

const BLOCK = 16;
/** Repeaters set these bits of the control byte after the meter has encrypted. */
const REPEATER_BITS = 0x12;
const DERIVATION_A = 0x10;
const FOR_CIPHER = 0;
const FOR_MAC = 1;

function missingKey(): DataError {
  return new DataError(
    'missing-key',
    "The telegram is encrypted, and no key is set for this meter. If it is yours, enter its supplier's key.",
  );
}

export function wrongKey(): DataError {
  return new DataError(
    'wrong-key',
    "The key does not fit this meter's telegram. If the meter is yours, check the key with its supplier. If other " +
      'telegrams of it do decrypt, this one was damaged or changed.',
  );
}

export function downgrade(): DataError {
  return new DataError(
    'downgrade',
    'A key is set for this meter, but the telegram is not encrypted, so anyone could have sent it. If the meter does ' +
      "not encrypt, or another program has decrypted it, leave the node's key empty and list keys by meter id.",
  );
}

function unsupportedMode(name: string): DataError {
  return new DataError('unsupported-mode', `${name} is not supported.`);
}

const opensWithFiller = (bytes: Buffer): boolean => bytes[0] === FILLER && bytes[1] === FILLER;

/**
 * Logs of other programs hold frames whose header says encrypted while the data is plain. The key is tried first,
 * since one ciphertext in 65,536 looks plain.
 */
function openWith(
  key: Buffer | undefined,
  data: Buffer,
  fits: (bytes: Buffer) => boolean,
  decrypt: (key: Buffer) => Buffer,
): Opened {
  const plaintext = key && decrypt(key);
  if (plaintext && fits(plaintext)) return { plaintext, proof: 'decrypted' };
  if (fits(data)) return { plaintext: data };
  throw key ? wrongKey() : missingKey();
}

const hasPayloadCrc = (payload: Buffer): boolean => payload.readUInt16LE(0) === radioCrc(payload, 2);

/** The plaintext still opens with its CRC. */
export function openSession(
  { control, number, mode, payload }: Session,
  link: Address,
  key: Buffer | undefined,
): Opened {
  if (mode > 1) throw unsupportedMode(`Mode ${mode} of the extended link layer`);
  if (mode === 0) {
    if (hasPayloadCrc(payload)) return { plaintext: payload };
    throw new DataError('bad-checksum', "The CRC over the telegram's data fails: it was damaged on its way.");
  }
  return openWith(key, payload, hasPayloadCrc, (secret) => {
    const counter = Buffer.concat([link.bytes, Buffer.of(control & ~REPEATER_BITS), number], BLOCK);
    return createDecipheriv('aes-128-ctr', secret, counter).update(payload);
  });
}

function encryptedPart({ data, encryptedBytes }: Transport): Buffer {
  if (encryptedBytes <= data.length) return data.subarray(0, encryptedBytes);
  throw new DataError('oms-malformed', 'The number of encrypted blocks does not fit the telegram.');
}

/** Records may follow in the clear. Anyone can append those, so they are left out. */
function openModeFive(transport: Transport, meter: Address, key: Buffer | undefined): Opened {
  const ciphertext = encryptedPart(transport);
  return openWith(key, ciphertext, opensWithFiller, (secret) => {
    const iv = Buffer.allocUnsafe(BLOCK).fill(transport.accessNumber ?? 0, ADDRESS_BYTES);
    iv.set(meter.bytes);
    return decryptCbcWithKeptKey(secret, iv, ciphertext);
  });
}

/** The MAC covers records in the clear too, so here they stay. */
function openModeSeven(transport: Transport, meter: Address, key: Buffer | undefined): Opened {
  const { authentication, derivation, data } = transport;
  if (!authentication || ((derivation ?? 0) & 0x30) !== DERIVATION_A) throw unusableModeSeven();
  const { counter, mac, covered } = authentication;
  const derive = (secret: Buffer, purpose: number): Buffer =>
    cmac(secret, Buffer.concat([Buffer.of(purpose), counter, meter.bytes.subarray(2, 6), Buffer.alloc(7, 7)]));
  const ciphertext = encryptedPart(transport);
  const { plaintext, proof } = openWith(key, data, opensWithFiller, (secret) =>
    Buffer.concat([
      decryptCbc(derive(secret, FOR_CIPHER), Buffer.alloc(BLOCK), ciphertext),
      data.subarray(ciphertext.length),
    ]),
  );
  if (!key || !proof) return { plaintext };
  const expected = cmac(derive(key, FOR_MAC), Buffer.concat([...covered, transport.bytes]));
  if (timingSafeEqual(expected.subarray(0, mac.length), mac)) return { plaintext, proof: 'tag' };
  throw new DataError('tag-failed', "The key fits, but the telegram's MAC does not: it was damaged or changed.");
}

const MODES = new Map([
  [5, openModeFive],
  [7, openModeSeven],
]);

export function openTransport(transport: Transport, meter: Address, key: Buffer | undefined): Opened {
  const open = MODES.get(transport.mode);
  if (!open && transport.mode !== 0) throw unsupportedMode(`OMS security mode ${transport.mode}`);
  return open && transport.encryptedBytes > 0 ? open(transport, meter, key) : { plaintext: transport.data };
}
