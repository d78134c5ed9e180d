import { createECDH, createPrivateKey, hash, sign, type KeyObject } from 'node:crypto';

/** A P-256 key that follows from the meter id, so that it can be pinned. Anyone can derive it: it protects nothing. */
export class Signer {
  /** SPKI as hex. */
  readonly publicKey: string;
  private readonly privateKey: KeyObject;

  constructor(meterId: string) {
    const secret = hash('sha256', `meterproof simulator ${meterId}`, 'buffer');
    const ecdh = createECDH('prime256v1');
    ecdh.setPrivateKey(secret);
    const point = ecdh.getPublicKey();
    const [d, x, y] = [secret, point.subarray(1, 33), point.subarray(33)].map((part) => part.toString('base64url'));
    this.privateKey = createPrivateKey({ format: 'jwk', key: { kty: 'EC', crv: 'P-256', d, x, y } });
    this.publicKey = `3059301306072a8648ce3d020106082a8648ce3d030107034200${point.toString('hex')}`;
  }

  /** DER. */
  sign(message: Buffer): Buffer {
    return sign('sha256', message, this.privateKey);
  }
}
