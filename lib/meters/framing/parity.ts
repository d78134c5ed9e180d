// Text meters send 7E1. A port that is set to 8N1 delivers the parity as the top bit of each byte.

export const withoutTopBits = (bytes: Buffer): Buffer => Buffer.from(bytes.map((byte) => byte & 0x7f));

const isEven = (byte: number): boolean => ((0x6996 >> ((byte ^ (byte >> 4)) & 0x0f)) & 1) === 0;

export const hasEvenParity = (bytes: Buffer): boolean => bytes.every(isEven);
