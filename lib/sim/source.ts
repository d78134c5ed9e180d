export const WIRE_FAULTS = ['tamper', 'cut', 'noise'] as const;

/** A simulated meter that sends unasked. */
export interface Source<Fault extends string = string> {
  meterId: string;
  faults: readonly [Fault, ...Fault[]];
  publicKey?: string;
  /** Sets the register, in Wh, unless a charge is running. */
  setTotal?(wattHours: number): void;
  next(fault?: Fault, now?: number): Buffer;
}

/** `tamper` changes a bit and leaves the checksum as it was. */
export function spoiled(telegram: Buffer, fault: string | undefined): Buffer {
  if (fault === 'cut') return telegram.subarray(0, telegram.length >> 1);
  if (fault === 'noise') return Buffer.from(Array.from({ length: 1100 }, (_, index) => 0x80 | ((index * 37) % 83)));
  const at = telegram.length >> 1;
  if (fault === 'tamper') telegram.writeUInt8(telegram.readUInt8(at) ^ 0x04, at);
  return telegram;
}
